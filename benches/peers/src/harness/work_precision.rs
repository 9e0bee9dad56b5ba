//! Races to reach an error, which each contender does in its own way.

use std::fmt::Write;

use imex_core::plot::{Axis, Series, lines};

use super::front::{Bracket, Point};
use super::report::Timing;
use super::{MIN_RUNS, distance, output_path, timed};
use crate::Result;

/// The sweep tries two tolerances in each decade, from 1e-1 to 1e-13.
const LEVELS: std::ops::RangeInclusive<i32> = 2..=26;

/// Quick races run more often, to steady the medians, until they have taken this long.
const MIN_SECONDS: f64 = 40.0;

fn tolerance_at(level: i32) -> f64 {
    10_f64.powf(-0.5 * f64::from(level))
}

pub struct Contender<'a> {
    name: &'static str,
    solve: Box<dyn Fn(f64) -> Result<Vec<f64>> + 'a>,
}

impl<'a> Contender<'a> {
    /// `solve(tolerance)` does everything from set-up to the final state, and all of it is timed.
    pub fn new(name: &'static str, solve: impl Fn(f64) -> Result<Vec<f64>> + 'a) -> Self {
        Self {
            name,
            solve: Box::new(solve),
        }
    }

    fn run(&self, tolerance: f64) -> Result<(f64, Vec<f64>)> {
        timed(|| (self.solve)(tolerance))
            .map_err(|error| format!("{} at tolerance {tolerance:.1e}: {error}", self.name).into())
    }

    /// Walks outward from the loosest error until the points span all of `errors`.
    fn sweep(&self, reference: &[f64], errors: &[f64]) -> Result<Vec<Point>> {
        let measure = |level| -> Result<Point> {
            let tolerance = tolerance_at(level);
            let (seconds, answer) = self.run(tolerance)?;
            Ok(Point {
                tolerance,
                error: distance(&answer, reference),
                samples: vec![seconds],
            })
        };
        // A contender is judged by the tolerances at which it gets through.
        let skip = |error: &_| eprintln!("left out: {error}");
        let (loosest, tightest) = (errors[0], errors[errors.len() - 1]);
        let start = (-2.0 * loosest.log10()).round() as i32;
        let mut points: Vec<Point> = Vec::new();
        for level in start..=*LEVELS.end() {
            points.extend(measure(level).inspect_err(skip).ok());
            if points.iter().any(|point| point.error <= tightest) {
                break;
            }
        }
        for level in (*LEVELS.start()..start).rev() {
            if points.first().is_some_and(|point| point.error > loosest) {
                break;
            }
            points.splice(..0, measure(level).inspect_err(skip).ok());
        }
        Ok(points)
    }

    /// Repeats the runs that decide the time, until their medians leave the bracket in place.
    fn time_to_reach(&self, error: f64, points: &mut [Point], runs: usize) -> Result<Timing> {
        loop {
            let bracket = Bracket::find(points, error).ok_or_else(|| {
                format!(
                    "{} never comes within {error:.0e} of the reference",
                    self.name
                )
            })?;
            let ends = [bracket.reaching, bracket.missing];
            let Some(unsteady) = ends.into_iter().find(|&i| points[i].samples.len() < runs) else {
                return Ok(Timing {
                    contender: self.name,
                    seconds: bracket.seconds(points),
                });
            };
            let (seconds, _) = self.run(points[unsteady].tolerance)?;
            points[unsteady].samples.push(seconds);
        }
    }
}

/// Returns the contenders' times for each of `errors`, which run from loose to tight,
/// and writes every point to `<workload>-work-precision.csv` and `.svg`.
pub fn race(
    workload: &str,
    contenders: &[Contender],
    reference: &[f64],
    errors: &[f64],
) -> Result<Vec<Vec<Timing>>> {
    let sweep = |contender: &Contender| {
        eprintln!("{workload}: sweeping {}", contender.name);
        contender.sweep(reference, errors)
    };
    let mut fronts = contenders.iter().map(sweep).collect::<Result<Vec<_>>>()?;
    let (mut timings, mut runs, start) = (Vec::new(), 1, std::time::Instant::now());
    // Taking turns spreads any drift in the machine's speed over all the contenders.
    while runs < MIN_RUNS || start.elapsed().as_secs_f64() < MIN_SECONDS {
        runs += 1;
        timings.clear();
        for &error in errors {
            let turns = contenders.iter().zip(&mut fronts);
            timings.push(
                turns
                    .map(|(contender, points)| contender.time_to_reach(error, points, runs))
                    .collect::<Result<_>>()?,
            );
        }
    }

    let mut csv = String::from("contender,tolerance,error,seconds,runs\n");
    let mut curves = Vec::new();
    for (contender, points) in contenders.iter().zip(fronts) {
        curves.push(
            Series::new(
                contender.name,
                points.iter().map(|point| (point.error, point.seconds())),
            )
            .with_markers(),
        );
        for point @ Point {
            tolerance,
            error,
            samples,
        } in &points
        {
            let (name, seconds, runs) = (contender.name, point.seconds(), samples.len());
            writeln!(
                csv,
                "\"{name}\",{tolerance:.2e},{error:.3e},{seconds:.3e},{runs}"
            )?;
        }
    }
    let path = output_path(&format!("{workload}-work-precision.csv"))?;
    std::fs::write(&path, csv)?;
    let figure = lines(
        Axis::log("error in the maximum norm"),
        Axis::log("seconds"),
        curves,
    );
    figure
        .title(format!("Work and precision: {workload}"))
        .save(path.with_extension("svg"))?;
    eprintln!("{workload}: wrote {}, and a plot beside it", path.display());
    Ok(timings)
}
