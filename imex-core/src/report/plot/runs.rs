//! Pictures of a run and of its error.

use std::borrow::Borrow;

use super::chart::{Axis, Series, Subplot};
use super::figure::{Figure, lines};
use crate::error::{ErrorKind, Result, check_size, require};
use crate::estimate::{Contribution, Estimate};
use crate::problem::System;
use crate::reference::GlobalError;
use crate::report::text::TERM_NAMES;
use crate::solve::Solution;
use crate::vector::{State, suffixes, width};

fn time_axis() -> Axis {
    Axis::linear("t")
}

/// When the error arises, by term: what each step adds, at the step's middle, and below that the
/// running sums, which end at the estimate's E1, E2, E3 and error.
pub fn contributions<V: State>(estimate: &Estimate<V>) -> Figure {
    let terms: [fn(&Contribution) -> f64; 4] = [
        Contribution::total,
        Contribution::discretization,
        Contribution::explicit,
        Contribution::implicit,
    ];
    let times = estimate.mesh();
    let (mut added, mut sums) = (Vec::new(), Vec::new());
    for (name, term) in ["total"].into_iter().chain(TERM_NAMES).zip(terms) {
        let values = estimate.by_step().iter().map(term);
        let middles = times.windows(2).map(|ends| ends[0].midpoint(ends[1]));
        added.push(Series::new(name, middles.zip(values.clone())));
        let running = [0.0].into_iter().chain(values).scan(0.0, |sum, value| {
            *sum += value;
            Some(*sum)
        });
        sums.push(Series::new(name, times.iter().copied().zip(running)));
    }
    let panels = [("error from each step", added), ("running sum", sums)];
    Figure::stacked(time_axis(), panels.map(linear_panel))
}

/// Some `components` of the kept states, each given by its index and a label, and below them the
/// same components of the adjoint: how much the quantity depends on each at that time.
///
/// # Errors
///
/// The estimate was made without [`keep_adjoint`](crate::EstimateOptions::keep_adjoint) or for a
/// state of another size, or a component is out of range.
pub fn solution_and_adjoint<P: System>(
    solution: &Solution<'_, P, impl Borrow<P>>,
    estimate: &Estimate<P::State>,
    components: &[(usize, &str)],
) -> Result<Figure> {
    let len = solution.final_state().values().len();
    let adjoints = (0..estimate.mesh().len()).map(|node| estimate.adjoint(node));
    let adjoints: Vec<_> = adjoints
        .collect::<Option<_>>()
        .ok_or(ErrorKind::Unsupported {
            what: "drawing an adjoint that was not kept",
            remedy: "estimate with `EstimateOptions::keep_adjoint`",
        })?;
    check_size("the adjoint", len, estimate.gradient().values().len())?;
    let values = values_of::<P::State>(components, len)?;
    let series = |times: &[f64], rows: &[&[f64]]| {
        Vec::from_iter(values.iter().map(|(index, label)| {
            let values = rows.iter().map(|row| row[*index]);
            Series::new(label, times.iter().copied().zip(values))
        }))
    };
    let states = Vec::from_iter(solution.states());
    let panels = [
        ("solution", series(solution.times(), &states)),
        ("adjoint", series(estimate.mesh(), &adjoints)),
    ];
    Ok(Figure::stacked(time_axis(), panels.map(linear_panel)))
}

/// Some `components` of the kept states, each given by its index and a label, in a band that holds
/// the exact solution. That is often thinner than the line, so the errors are drawn below, each in
/// the band of its uncertainty.
///
/// # Errors
///
/// A component is out of range.
pub fn error_band<V: State>(
    error: &GlobalError<V>,
    components: &[(usize, &str)],
) -> Result<Figure> {
    let (mut solutions, mut errors) = (Vec::new(), Vec::new());
    for (index, label) in values_of::<V>(components, error.at_end().values().len())? {
        let times = error.times().iter().copied();
        let own = || error.errors().map(|row| row[index]);
        let uncertainties = || error.uncertainties().map(|row| row[index]);
        let computed = error
            .corrected_states()
            .zip(own())
            .map(|(row, own)| row[index] - own);
        let widths = own()
            .zip(uncertainties())
            .map(|(own, more)| own.abs() + more);
        solutions.push(Series::new(&label, times.clone().zip(computed)).with_band(widths));
        errors.push(Series::new(label, times.zip(own())).with_band(uncertainties()));
    }
    let panels = [("solution", solutions), ("error", errors)];
    Ok(Figure::stacked(time_axis(), panels.map(linear_panel)))
}

/// The index and the label of each of these components' values, in a state that has `len`.
fn values_of<V: State>(components: &[(usize, &str)], len: usize) -> Result<Vec<(usize, String)>> {
    let mut values = Vec::new();
    for &(index, label) in components {
        require(
            index < len / width::<V>(),
            "the component",
            index as f64,
            "below the size of the state",
        )?;
        let labels = suffixes::<V>()
            .iter()
            .map(|suffix| format!("{label}{suffix}"));
        values.extend((index * width::<V>()..).zip(labels));
    }
    Ok(values)
}

/// The length of each accepted step over the time that it covers, on a logarithmic axis.
///
/// An adaptive run that did not keep [all](crate::Keep::All) states is made again to find them.
///
/// # Errors
///
/// That second run fails.
pub fn step_sizes<P: System>(solution: &Solution<'_, P, impl Borrow<P>>) -> Result<Figure> {
    let mesh = solution.mesh()?;
    let stairs = (0..mesh.steps()).flat_map(|step| {
        let ends = [mesh.node(step), mesh.node(step + 1)];
        ends.map(|time| (time, (ends[1] - ends[0]).abs()))
    });
    let series = [Series::new("", stairs)];
    Ok(lines(time_axis(), Axis::log("step size"), series))
}

fn linear_panel((label, series): (&str, Vec<Series>)) -> Subplot {
    let y = Axis::linear(label);
    Subplot { y, series }
}
