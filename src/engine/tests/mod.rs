mod harness;
mod mined;
mod near;
mod subgraph;
