//! End-to-end tests of the built program, in one binary so that it is linked once.

mod cli;
mod clients;
mod cluster;
mod console;
mod deploy;
mod docs;
mod durability;
mod fields;
mod formats;
mod http;
mod kafka;
mod kinds;
mod layers;
mod library;
mod load;
mod mining;
mod molecules;
mod networks;
mod reference;
mod support;
