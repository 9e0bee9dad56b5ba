//! The Markdown table.

/// A contender whose name starts with this is measured against the others, its peers.
const OURS: &str = "ours";

pub const HEADER: &str = "\
| workload | contender | time | per unit of work | speed over best peer | must reach | goal |
|---|---|--:|--:|--:|--:|--:|";

#[derive(Clone)]
pub struct Timing {
    pub contender: &'static str,
    pub seconds: f64,
}

impl Timing {
    fn is_ours(&self) -> bool {
        self.contender.starts_with(OURS)
    }
}

/// The result of one race. The targets are speeds over the best peer.
pub struct Standings {
    pub workload: String,
    pub timings: Vec<Timing>,
    /// How many units of work a run holds, and what they are.
    pub work: Option<(usize, &'static str)>,
    pub must_reach: Option<f64>,
    pub goal: f64,
}

impl Standings {
    pub fn print(&self) {
        let peers = self.timings.iter().filter(|timing| !timing.is_ours());
        let best_peer = peers
            .map(|timing| timing.seconds)
            .fold(f64::INFINITY, f64::min);
        for timing in &self.timings {
            let speed = best_peer / timing.seconds;
            let verdict = |target: f64| match (timing.is_ours(), speed >= target) {
                (false, _) => format!("{} for {target}x", duration(best_peer / target)),
                (true, true) => format!("{target}x met"),
                (true, false) => format!("{target}x **missed**"),
            };
            // The best peer's row says what time each target asks for.
            let has_targets = timing.is_ours() || timing.seconds == best_peer;
            let [must_reach, goal] = [self.must_reach, Some(self.goal)].map(|target| {
                target
                    .filter(|_| has_targets)
                    .map(verdict)
                    .unwrap_or_default()
            });
            let per_unit = self.work.map_or_else(String::new, |(count, unit)| {
                format!("{} a {unit}", duration(timing.seconds / count as f64))
            });
            println!(
                "| {} | {} | {} | {per_unit} | {speed:.2}x | {must_reach} | {goal} |",
                self.workload,
                timing.contender,
                duration(timing.seconds),
            );
        }
    }
}

/// Three significant digits, in a fitting unit.
fn duration(seconds: f64) -> String {
    let (scale, unit) = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")]
        .into_iter()
        .find(|&(scale, _)| seconds >= scale)
        .unwrap_or((1e-9, "ns"));
    let value = seconds / scale;
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$} {unit}")
}
