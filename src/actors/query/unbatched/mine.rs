//! Answers the `mine` kind. `next` is a position in the patterns.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::time::Duration;

use super::lease::{Lease, Leases, SMALL_WORK};
use super::mined_pages::{KEPT_FOR, MinedPages, MiningKey, PatternRun};
use crate::actors::budget::{MemoryBudget, Requester};
use crate::actors::query::dispatcher::Dispatcher;
use crate::actors::query::mining::MiningEnd;
use crate::actors::query::ticket::{Ticket, unless};
use crate::mining::{ClassRanking, Classes, MinedPattern, MiningSettings, Separation};
use crate::protocol::{Encoding, Failure, FrequentPattern, MineRequest, Request, Response, Status};

/// So many supporting ids take about the memory of one pattern.
const IDS_FOR_A_PATTERN: usize = 32;
/// A miner's copy of a shard takes about this many bytes for each graph, and for each stored byte.
const COPY_BYTES: (usize, usize) = (128, 2);
/// A job is still small while it has had this much more time for each MB of its copy.
const TIME_FOR_A_MB: Duration = Duration::from_millis(25);
/// What a job that had to make way keeps of its page, in case its deadline comes before its turn.
const KEPT_BYTES: usize = 128 << 10;

pub(in crate::actors::query) struct MiningJobs {
    dispatcher: Arc<Dispatcher>,
    leases: Arc<Leases>,
    pages: MinedPages,
}

/// The patterns of a page, as they are found.
#[derive(Default)]
struct PatternPage {
    patterns: Vec<FrequentPattern>,
    ids: usize,
    bytes: usize,
}

impl PatternPage {
    /// False if the page would then list more than `most_ids`.
    fn push(&mut self, pattern: FrequentPattern, most_ids: usize) -> bool {
        self.ids += pattern.ids.as_ref().map_or(0, Vec::len);
        if self.ids <= most_ids {
            self.bytes += pattern.heap_bytes() + pattern.encoded_bytes();
            self.patterns.push(pattern);
        }
        self.ids <= most_ids
    }
}

impl MiningJobs {
    /// It must be made within a runtime.
    pub fn start(dispatcher: &Arc<Dispatcher>, budget: &MemoryBudget) -> Arc<Self> {
        let (leases, pages) = (Leases::new(Requester::Mining), MinedPages::new(budget));
        let jobs = Arc::new(Self { dispatcher: Arc::clone(dispatcher), leases, pages });
        let swept = Arc::clone(&jobs);
        actix::spawn(async move {
            loop {
                tokio::time::sleep(KEPT_FOR / 4).await;
                swept.pages.forget_unused();
            }
        });
        jobs
    }

    /// `searched` is the result of [`Request::for_classes`], if the job needs that.
    pub async fn answer(
        self: Arc<Self>,
        request: MineRequest,
        searched: Option<Response>,
        mut ticket: Ticket,
        own_deadline: bool,
    ) {
        let asked = self.dispatcher.summaries(ticket.deadline);
        let Some(summaries) = unless(ticket.watcher(), asked).await else { return };
        let nothing = self.respond(PatternPage::default(), &request.page, 0, None);
        let mut searched = searched.unwrap_or_default();
        if let Some(failure) = searched.error {
            return ticket.answer(Err(failure));
        }
        if summaries.iter().any(Option::is_none) || searched.status != Status::Ok {
            let missing_shards = self.dispatcher.silent_shards().await;
            let why = shortfall_of_deadline(&missing_shards);
            let (missing_shards, warnings) = (Some(missing_shards), Some(vec![why]));
            let status = Status::Partial;
            return ticket.answer(Ok(Response { status, missing_shards, warnings, ..nothing }));
        }
        let classes = request.class_field.is_some().then(|| Arc::new(searched.classes()));
        let warnings = searched.warnings.take().unwrap_or_default();
        drop(searched);
        if classes.as_ref().is_some_and(|classes| classes.names().len() < 2) {
            let causes = ["ranking needs graphs of two classes or more".to_owned()]
                .into_iter()
                .chain(warnings);
            return ticket
                .answer(Err(Failure::invalid_request(causes.collect::<Vec<_>>().join("; "))));
        }
        let shards = || summaries.iter().flatten();
        let copy_bytes: usize = shards()
            .map(|it| {
                it.stats.graphs as usize * COPY_BYTES.0
                    + it.stats.graph_bytes as usize * COPY_BYTES.1
            })
            .sum();
        // A node of an earlier release gives no version.
        let versions: Option<Vec<_>> = shards().map(|shard| shard.version).collect();
        let filter = Encoding::MessagePack.encode(&request.filter);
        let key = versions.map(|versions| ((request.settings.clone(), filter), versions));
        let is_listable = request.page.len() <= self.dispatcher.settings.max_patterns;
        let key = key.filter(|_| is_listable && classes.is_none());
        let kept = key.as_ref().and_then(|key| self.pages.find(key, &request.page));

        let bytes = if kept.is_some() { 0 } else { copy_bytes };
        let (leases, request) = (Arc::clone(&self.leases), Arc::new(request));
        let work = move |lease: &Arc<Lease>| {
            let mut response = match (&kept, &classes) {
                (Some(run), _) => self.read(run, &request.page, lease),
                (None, Some(classes)) => self.rank(&request, classes, copy_bytes, lease)?,
                (None, None) => self.mine(&request, key.as_ref(), copy_bytes, lease)?,
            };
            if !warnings.is_empty() {
                response.warnings.get_or_insert_default().extend_from_slice(&warnings);
            }
            Ok(response)
        };
        let nothing = Response { missing_shards: Some(Vec::new()), ..nothing };
        leases.run(ticket, (bytes, own_deadline), nothing, work).await;
    }

    fn most_ids(&self) -> usize {
        self.dispatcher.settings.max_patterns.saturating_mul(IDS_FOR_A_PATTERN)
    }

    fn read(&self, run: &PatternRun, wanted: &Range<usize>, lease: &Lease) -> Response {
        let mut page = PatternPage::default();
        for pattern in run.patterns(wanted) {
            if !page.push(pattern, self.most_ids()) {
                break;
            }
            if !lease.renew(page.bytes) {
                return interrupted(page, run.count);
            }
        }
        self.respond(page, wanted, run.count, None)
    }

    fn mine(
        &self,
        MineRequest { settings, page: wanted, filter, .. }: &MineRequest,
        key: Option<&MiningKey>,
        copy_bytes: usize,
        lease: &Lease,
    ) -> Result<Response, Failure> {
        let (mut settings, most) = (settings.clone(), self.dispatcher.settings.max_patterns);
        settings.max_patterns = (wanted.len() > most).then_some(wanted.start.saturating_add(most));
        let (mut page, mut count) = (PatternPage::default(), 0);
        let mut following = key.map(|_| self.pages.begin(wanted.end));
        let keep = |pattern: MinedPattern| {
            if wanted.contains(&count) && !page.push(pattern.clone().into(), self.most_ids()) {
                return None;
            }
            if let Some(run) = following.as_mut().filter(|_| count >= wanted.end) {
                run.push(|| pattern.into());
            }
            count += 1;
            Some(page.bytes)
        };
        let Some(end) = self.run((settings, filter), copy_bytes, lease, keep)? else {
            return Ok(interrupted(page, count));
        };
        let shortfall = shortfall_of(&end);
        let mut response = self.respond(page, wanted, count, shortfall);
        if response.status == Status::Partial {
            response.missing_shards = Some(end.missing_shards);
        } else if let Some((key, mut run)) = key.zip(following) {
            run.count = count;
            self.pages.keep(key.clone(), run);
        }
        Ok(response)
    }

    /// The best pattern may be the last, so every page of a ranking mines them all.
    fn rank(
        &self,
        request: &MineRequest,
        classes: &Classes,
        copy_bytes: usize,
        lease: &Lease,
    ) -> Result<Response, Failure> {
        let mut ranking =
            ClassRanking::new(classes, request.is_diverse, request.settings.supporting_ids);
        let max_patterns = Some(self.dispatcher.settings.max_patterns);
        let settings =
            MiningSettings { supporting_ids: true, max_patterns, ..request.settings.clone() };
        let keep = |pattern| {
            ranking.push(pattern);
            Some(ranking.heap_bytes() + classes.heap_bytes())
        };
        let (mut page, mut count) = (PatternPage::default(), 0);
        let Some(end) = self.run((settings, &request.filter), copy_bytes, lease, keep)? else {
            return Ok(interrupted(page, count));
        };
        for (pattern, Separation { supports, score }) in ranking.best_first() {
            if request.page.contains(&count) {
                let (score, classes) =
                    (Some(score), Some(classes.names().iter().cloned().zip(supports).collect()));
                page.push(FrequentPattern { score, classes, ..pattern.into() }, self.most_ids());
            }
            count += 1;
        }
        let response = self.respond(page, &request.page, count, shortfall_of(&end));
        Ok(Response {
            missing_shards: response.missing_shards.and(Some(end.missing_shards)),
            ..response
        })
    }

    /// Hands each pattern to `keep`, which gives the bytes that it holds by then, or nothing to end
    /// the job. Returns nothing if the lease ended first.
    fn run(
        &self,
        (settings, filter): (MiningSettings, &Option<Arc<Request>>),
        copy_bytes: usize,
        lease: &Lease,
        mut keep: impl FnMut(MinedPattern) -> Option<usize>,
    ) -> Result<Option<MiningEnd>, Failure> {
        let (mut is_interrupted, mut kept_bytes, shards) = (false, 0, &self.dispatcher.shards);
        // The least served job gets the turns, so most of the mining from now on is this one's.
        let small_until =
            shards.mining_time() + SMALL_WORK + TIME_FOR_A_MB * (copy_bytes >> 20) as u32;
        let end = self.dispatcher.mine(
            settings,
            filter.clone(),
            lease.budget(),
            |found, held_bytes| {
                for pattern in found {
                    let Some(bytes) = keep(pattern) else { return ControlFlow::Break(()) };
                    kept_bytes = bytes;
                }
                if shards.mining_time() > small_until {
                    lease.end_protection();
                }
                is_interrupted = !lease.renew(held_bytes.max(copy_bytes) + kept_bytes);
                if is_interrupted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            },
        )?;
        Ok((!is_interrupted).then_some(end))
    }

    fn respond(
        &self,
        PatternPage { patterns, ids, .. }: PatternPage,
        wanted: &Range<usize>,
        count: usize,
        shortfall: Option<String>,
    ) -> Response {
        let most_ids = self.most_ids();
        let too_many_ids = (ids > most_ids).then(|| {
            format!(
                "a result may list {most_ids} supporting ids, {IDS_FOR_A_PATTERN} times the setting \
                 search.max_patterns; ask for pages with `limit`"
            )
        });
        let shortfall = too_many_ids.or(shortfall);
        Response {
            status: if shortfall.is_some() { Status::Partial } else { Status::Ok },
            count: Some(count as u64),
            next: (!patterns.is_empty() && wanted.end < count).then(|| wanted.end.to_string()),
            patterns: Some(patterns),
            missing_shards: shortfall.is_some().then(Vec::new),
            warnings: shortfall.map(|why| vec![why]),
            ..Response::default()
        }
    }
}

/// The first few patterns of a page whose lease has ended.
fn interrupted(page: PatternPage, count: usize) -> Response {
    let mut bytes = 0;
    let kept = page.patterns.into_iter().take_while(|pattern| {
        bytes += pattern.heap_bytes();
        bytes <= KEPT_BYTES
    });
    let mut patterns: Vec<_> = kept.collect();
    patterns.shrink_to_fit();
    let (count, missing_shards) = (Some(count as u64), Some(Vec::new()));
    Response { count, patterns: Some(patterns), missing_shards, ..Response::default() }
}

fn shortfall_of(end: &MiningEnd) -> Option<String> {
    end.outcome.stopped.as_ref().map(|why| match end.missing_shards.is_empty() {
        true => why.to_string(),
        false => shortfall_of_deadline(&end.missing_shards),
    })
}

fn shortfall_of_deadline(missing_shards: &[u32]) -> String {
    let stop = crate::mining::Stop::Deadline;
    match missing_shards {
        [] => stop.to_string(),
        _ => format!("{stop} while shards {missing_shards:?} did not answer"),
    }
}
