//! The text of HdrHistogram's two file formats, in nanoseconds.

use hdrhistogram::Histogram;
use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::{IntervalLogWriterBuilder, Tag};
use primitives::Time;
use std::fmt::Write;
use std::ops::Range;
use std::time::{Duration, SystemTime};

const IN_MEMORY: &str = "writing to memory cannot fail";
/// Rows of a percentile table for each halving of the distance to 100 %, as HdrHistogram's own tools print.
const TICKS_PER_HALF: u32 = 5;

/// The head of an interval log. Without `began`, as in virtual time, its times count from zero.
pub(super) fn log_head(entry_names: &[String], began: Option<SystemTime>) -> String {
    let mut head = String::from("#[Histogram log format version 1.3]\n");
    head += "#Latency in nanoseconds. Lines without a tag hold all traffic.\n";
    for (index, name) in entry_names.iter().enumerate() {
        writeln!(head, "#traffic.{index} is \"{}\"", name.escape_default()).expect(IN_MEMORY);
    }
    let since_epoch = began.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
    for label in ["StartTime", "BaseTime"] {
        let seconds = since_epoch.unwrap_or_default().as_secs_f64();
        writeln!(head, "#[{label}: {seconds:.3} (seconds since epoch)]").expect(IN_MEMORY);
    }
    head + "\"StartTimestamp\",\"Interval_Length\",\"Interval_Max\",\"Interval_Compressed_Histogram\"\n"
}

/// Adds a line of an interval log to `text`, unless `histogram` is empty.
pub(super) fn log_line(
    text: &mut Vec<u8>,
    tag: Option<&str>,
    span: &Range<Time>,
    histogram: &Histogram<u64>,
) {
    if histogram.is_empty() {
        return;
    }
    // The format has milliseconds, and a length of zero would make a reader's rates infinite.
    let [start, end] = [span.start, span.end].map(|time| time.ps().div_ceil(1_000_000_000));
    let [start, length] = [start, (end - start).max(1)].map(Duration::from_millis);
    let mut serializer = V2DeflateSerializer::new();
    let mut writer = IntervalLogWriterBuilder::new().begin_log_with(text, &mut serializer).expect(IN_MEMORY);
    writer.write_histogram(histogram, start, length, tag.and_then(Tag::new)).expect(IN_MEMORY);
}

/// A `.hgrm` file.
pub(super) fn percentile_table(histogram: &Histogram<u64>) -> String {
    let mut text =
        format!("{:>12} {:>14} {:>10} {:>14}\n\n", "Value", "Percentile", "TotalCount", "1/(1-Percentile)");
    let mut total = 0;
    for step in histogram.iter_quantiles(TICKS_PER_HALF) {
        total += step.count_since_last_iteration();
        let (value, share) = (step.value_iterated_to() as f64, step.quantile_iterated_to());
        let odds = if share < 1.0 { format!(" {:14.2}", 1.0 / (1.0 - share)) } else { String::new() };
        writeln!(text, "{value:12.3} {share:14.12} {total:10}{odds}").expect(IN_MEMORY);
    }
    let (mean, deviation, max) = (histogram.mean(), histogram.stdev(), histogram.max() as f64);
    let sub_buckets = (2 * 10_u32.pow(histogram.sigfig().into())).next_power_of_two();
    text += &format!("#[Mean    = {mean:12.3}, StdDeviation   = {deviation:12.3}]\n");
    text += &format!("#[Max     = {max:12.3}, Total count    = {:12}]\n", histogram.len());
    text + &format!("#[Buckets = {:12}, SubBuckets     = {sub_buckets:12}]\n", histogram.buckets())
}
