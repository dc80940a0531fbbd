//! Lets a client withdraw the queries of one call, as the command line does at Ctrl-C.
//!
//! Its records have a header whose first eight bytes name the call. To cancel it, the client writes an
//! empty array with those bytes in another header to every partition. The first release reads that as
//! a record with no queries.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use rdkafka::message::BorrowedMessage;

use crate::kafka::client::header;

pub(in crate::kafka) const CALL_HEADER: &str = "graphsieve-request";
pub(in crate::kafka) const CANCEL_HEADER: &str = "graphsieve-cancel";
/// On a record of updates, whatever its value, it asks for `replaced` in their acks.
pub(in crate::kafka) const REPLACED_HEADER: &str = "graphsieve-replaced";

/// The calls that have a query here.
#[derive(Default)]
pub(super) struct Calls {
    flags: HashMap<[u8; 8], Weak<AtomicBool>>,
    sweep_at: usize,
}

impl Calls {
    /// Obeys a record that cancels a call. Returns the flag that cancels this record's own queries.
    pub fn read(&mut self, record: &BorrowedMessage<'_>) -> Arc<AtomicBool> {
        let call = |name| header(record, name)?.first_chunk::<8>().copied();
        if let Some(flag) = call(CANCEL_HEADER).and_then(|call| self.flags.get(&call)?.upgrade()) {
            flag.store(true, Relaxed);
        }
        let Some(call) = call(CALL_HEADER) else { return Arc::default() };
        if self.flags.len() > self.sweep_at {
            self.flags.retain(|_, flag| flag.strong_count() > 0);
            self.sweep_at = 2 * self.flags.len() + 64;
        }
        let flag = self.flags.get(&call).and_then(Weak::upgrade).unwrap_or_default();
        self.flags.insert(call, Arc::downgrade(&flag));
        flag
    }
}
