//! librdkafka's clients, configured and wrapped for the rest of this folder.

mod admin;
mod connection;
mod consumer;
mod headers;
mod member;
mod metadata;
mod producer;
mod properties;
mod rebootstrap;
mod reporter;
mod scan;
mod topics;

pub(super) use admin::{Admin, TopicConfig};
pub(super) use connection::{Connection, REQUEST_TIMEOUT, discard};
pub(super) use consumer::{Consumer, is_corruption};
pub(super) use headers::{header, headers, one_header};
pub(super) use member::{GroupMember, Moved, speaks};
pub(super) use metadata::MetadataClient;
pub(super) use producer::{Delivery, Outgoing, Placed, Producer, is_too_large};
pub(super) use scan::scan;
pub(super) use topics::partition_list;
