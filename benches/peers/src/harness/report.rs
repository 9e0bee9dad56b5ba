//! The Markdown table.

/// A contender whose name starts with this is measured against the best of the others.
const OURS: &str = "ours";

pub const HEADER: &str = "\
| workload | contender | time | per unit of work | ratio | must reach | goal |
|---|---|--:|--:|--:|--:|--:|";

/// What our time must be, beside the best of the others'.
#[derive(Clone, Copy)]
pub enum Target {
    None,
    /// This many times as fast.
    Speed(f64),
    /// At most this many times as long.
    Cost(f64),
}

pub fn verdict(target: impl std::fmt::Display, met: bool) -> String {
    format!("{target} {}", if met { "met" } else { "**missed**" })
}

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

/// The result of one race.
pub struct Standings {
    pub workload: String,
    pub timings: Vec<Timing>,
    /// How many units of work a run holds, and what they are.
    pub work: Option<(usize, &'static str)>,
    /// The one that must be reached, and the goal.
    pub targets: [Target; 2],
}

impl Standings {
    pub fn print(&self) {
        let others = self.timings.iter().filter(|timing| !timing.is_ours());
        let best_other = others
            .map(|timing| timing.seconds)
            .fold(f64::INFINITY, f64::min);
        for timing in &self.timings {
            let speed = best_other / timing.seconds;
            let [must_reach, goal] = self.targets.map(|target| match target {
                Target::Speed(least) if timing.is_ours() => {
                    verdict(format!("{least}x"), speed >= least)
                }
                Target::Cost(most) if timing.is_ours() => {
                    verdict(format!("{most}x"), speed.recip() <= most)
                }
                _ => String::new(),
            });
            let ratio = match self.targets[0] {
                _ if !timing.is_ours() => String::new(),
                Target::Cost(_) => format!("{:.2}x the time", speed.recip()),
                _ => format!("{speed:.2}x as fast"),
            };
            let per_unit = self.work.map_or_else(String::new, |(count, unit)| {
                format!("{} a {unit}", duration(timing.seconds / count as f64))
            });
            println!(
                "| {} | {} | {} | {per_unit} | {ratio} | {must_reach} | {goal} |",
                self.workload,
                timing.contender,
                duration(timing.seconds)
            );
        }
    }
}

/// Three significant digits, in a fitting unit.
pub fn duration(seconds: f64) -> String {
    let (scale, unit) = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")]
        .into_iter()
        .find(|&(scale, _)| seconds >= scale)
        .unwrap_or((1e-9, "ns"));
    let value = seconds / scale;
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$} {unit}")
}
