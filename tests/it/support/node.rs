//! A running `graphsieve serve`.
