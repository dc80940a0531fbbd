mod filter;
mod harness;
mod large;
mod mined;
mod near;
mod subgraph;
