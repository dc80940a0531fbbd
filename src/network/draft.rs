// handover: the readers still import the builder by this name.
pub(super) use super::builder::NetworkBuilder as Draft;
