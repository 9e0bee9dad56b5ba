//! Races in which every contender takes the same steps of the same method.

use super::report::Timing;
use super::{MIN_RUNS, distance, median, timed};
use crate::Result;

/// Quick races run more often, to steady the median, until they have taken this long.
const MIN_SECONDS: f64 = 10.0;
/// One that takes longer than those seconds, and this many times as long as the first, is timed only once.
const HOPELESS: f64 = 3.0;

pub struct Contender<'a> {
    name: &'static str,
    solve: Box<dyn Fn() -> Result<Vec<f64>> + 'a>,
    share_of_work: f64,
    agreement: Option<f64>,
}

impl<'a> Contender<'a> {
    /// `solve` does everything from set-up to the final state, and all of it is timed.
    pub fn new(name: &'static str, solve: impl Fn() -> Result<Vec<f64>> + 'a) -> Self {
        Self {
            name,
            solve: Box::new(solve),
            share_of_work: 1.0,
            agreement: None,
        }
    }

    /// For one whose method differs, and so its answer.
    pub fn agreeing_to(self, agreement: f64) -> Self {
        Self {
            agreement: Some(agreement),
            ..self
        }
    }

    /// Says that `solve` does only a share of the work, so that its time is scaled up.
    pub fn doing_only(self, share_of_work: f64) -> Self {
        Self {
            share_of_work,
            ..self
        }
    }
}

/// Checks that every answer is within `agreement` of `expected`, then times the contenders.
pub fn race(contenders: &[Contender], expected: &[f64], agreement: f64) -> Result<Vec<Timing>> {
    let mut checks = Vec::new();
    for contender in contenders {
        let (name, agreement) = (contender.name, contender.agreement.unwrap_or(agreement));
        let (seconds, answer) =
            timed(&contender.solve).map_err(|error| format!("{name}: {error}"))?;
        checks.push(seconds);
        let gap = distance(&answer, expected);
        if gap > agreement {
            return Err(format!(
                "{name} is {gap:.1e} from the expected answer, above {agreement:.0e}"
            )
            .into());
        }
    }

    let mut samples = vec![Vec::new(); contenders.len()];
    let (mut rounds, mut elapsed) = (0, 0.0);
    // Taking turns spreads any drift in the machine's speed over all the contenders.
    while rounds < MIN_RUNS || elapsed < MIN_SECONDS {
        for ((contender, samples), &check) in contenders.iter().zip(&mut samples).zip(&checks) {
            if check > MIN_SECONDS.max(HOPELESS * checks[0]) {
                *samples = vec![check / contender.share_of_work];
                continue;
            }
            let (seconds, _) = timed(&contender.solve)?;
            samples.push(seconds / contender.share_of_work);
            elapsed += seconds;
        }
        rounds += 1;
    }
    let timings = contenders
        .iter()
        .zip(&samples)
        .map(|(contender, samples)| Timing {
            contender: contender.name,
            seconds: median(samples),
        });
    Ok(timings.collect())
}
