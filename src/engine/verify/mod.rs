//! Runs the three subgraph matchers on a batch's candidates, from the fastest to the most general.

mod direct;
mod fallback;
mod patterns;
mod progress;
mod sweep;

pub(super) use direct::DirectVerifier;
pub(super) use fallback::FallbackVerifier;
pub(super) use patterns::CompiledPatterns;
pub(super) use progress::PatternProgress;
pub(super) use sweep::Sweep;
