//! The OpenAPI schemas of the bodies that hold one message or an array of them.

use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{Array, OneOfBuilder, Ref, Schema};
use utoipa::{PartialSchema, ToSchema};

use crate::protocol::{Ack, Request, Response, Update};

/// Declares the schema of one message or an array of them.
macro_rules! one_or_many {
    ($($name:ident of $message:ty),*) => {$(
        pub(super) enum $name {}

        impl PartialSchema for $name {
            fn schema() -> RefOr<Schema> {
                let one = || Ref::from_schema_name(<$message>::name());
                OneOfBuilder::new().item(one()).item(Array::new(one())).into()
            }
        }

        impl ToSchema for $name {}
    )*};
}

one_or_many!(Queries of Request, Results of Response, Updates of Update, Acks of Ack);
