//! Probes and the Prometheus page.

use std::time::{Duration, Instant, SystemTime};

use actix_web::http::{Method, StatusCode};
use actix_web::{HttpResponse, web};
use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge, histogram};
use metrics_exporter_prometheus::{BuildError, Matcher, PrometheusBuilder, PrometheusHandle};

use super::body::BODY_BYTES;
use super::{ApiError, Refused, State};

const SECONDS: [f64; 18] = [
    0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5,
    5.0, 10.0, 30.0, 60.0,
];
/// Samples pile up in the recorder until it is swept, whether or not anyone scrapes.
const UPKEEP_INTERVAL: Duration = Duration::from_secs(2);

/// Installs the process's recorder, and keeps it swept from the current runtime.
pub(crate) fn install_recorder() -> Result<PrometheusHandle, BuildError> {
    let counts: Vec<f64> = (0..=14).map(|power| f64::from(1 << power)).collect();
    let handle = PrometheusBuilder::new()
        .set_buckets(&counts)?
        .set_buckets_for_metric(Matcher::Suffix("_seconds".into()), &SECONDS)?
        .install_recorder()?;
    describe_counter!("graphsieve_http_requests_total", "HTTP requests answered.");
    describe_histogram!("graphsieve_http_request_duration_seconds", "Time to a response's head.");
    gauge!(BODY_BYTES).set(0);
    describe_gauge!(BODY_BYTES, "Request bodies being read or worked on.");
    describe_gauge!("graphsieve_ready", "1 while /readyz says so.");
    describe_gauge!("graphsieve_build_info", "Always 1, with the release as a label.");
    describe_gauge!("process_start_time_seconds", "When the process started, in Unix time.");
    gauge!("graphsieve_build_info", "version" => env!("CARGO_PKG_VERSION")).set(1.0);
    gauge!("process_start_time_seconds").set(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
    let swept = handle.clone();
    actix_web::rt::spawn(async move {
        loop {
            tokio::time::sleep(UPKEEP_INTERVAL).await;
            swept.run_upkeep();
        }
    });
    Ok(handle)
}

/// `route` is a pattern, never a path: no label takes its values from a client.
pub(super) fn record_request(route: String, method: &Method, status: StatusCode, start: Instant) {
    let known = ["GET", "HEAD", "POST", "PUT", "DELETE"];
    let method = known.into_iter().find(|name| *name == method.as_str()).unwrap_or("other");
    let code = status.as_str().to_owned();
    histogram!("graphsieve_http_request_duration_seconds", "route" => route.clone())
        .record(start.elapsed());
    counter!("graphsieve_http_requests_total", "route" => route, "method" => method, "code" => code)
        .increment(1);
}

/// Whether the process is alive
///
/// It is from the start, while the collection is still being restored.
#[utoipa::path(get, path = "/healthz", tag = "monitoring", security(), responses(
    (status = 200, description = "Alive"),
    (status = 503, description = "An actor has died", body = Refused),
))]
pub(super) async fn health(state: web::Data<State>) -> Result<&'static str, ApiError> {
    state.check_alive().map(|()| "ok\n")
}

/// Whether the collection is restored and being served
#[utoipa::path(get, path = "/readyz", tag = "monitoring", security(), responses(
    (status = 200, description = "Ready"),
    (status = 503, description = "Restoring or stopping", body = Refused),
))]
pub(super) async fn readiness(state: web::Data<State>) -> Result<&'static str, ApiError> {
    state.check_ready().map(|()| "ok\n")
}

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "monitoring", security(), responses(
    (status = 200, description = "The text exposition format", content_type = "text/plain"),
))]
pub(super) async fn metrics_page(state: web::Data<State>) -> HttpResponse {
    gauge!("graphsieve_ready").set(u8::from(state.check_ready().is_ok()));
    if let Ok(collection) = state.collection() {
        collection.queries().budget().record();
    }
    let page = state.metrics.render() + &process_metrics().unwrap_or_default();
    HttpResponse::Ok().content_type("text/plain; version=0.0.4; charset=utf-8").body(page)
}

/// Written out here because the recorder's counters cannot hold a fraction.
fn process_metrics() -> Option<String> {
    let mut usage = std::mem::MaybeUninit::<libc::rusage>::zeroed();
    // SAFETY: the pointer is to a whole `rusage`, which holds only integers, so zeros are valid too.
    let usage = unsafe {
        libc::getrusage(libc::RUSAGE_SELF, usage.as_mut_ptr());
        usage.assume_init()
    };
    let in_seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let seconds = in_seconds(usage.ru_utime) + in_seconds(usage.ru_stime);
    let resident = memory_stats::memory_stats()?.physical_mem;
    Some(format!(
        "# HELP process_cpu_seconds_total User and system CPU time.\n\
         # TYPE process_cpu_seconds_total counter\n\
         process_cpu_seconds_total {seconds}\n\
         # HELP process_resident_memory_bytes Resident memory.\n\
         # TYPE process_resident_memory_bytes gauge\n\
         process_resident_memory_bytes {resident}\n"
    ))
}
