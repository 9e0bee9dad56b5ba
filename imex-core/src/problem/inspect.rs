//! Finding a term's structure, and checking what was declared of it.

use std::collections::BTreeMap;
use std::fmt;

use super::builder::Problem;
use super::context::{Context, Part};
use super::declared::Declared;
use super::differences::Differences;
use super::increments::{increment_floor, probe_pattern};
use super::jacobian::{check_filled, gives_jacobian};
use super::system::{Model, System};
use super::term::Term;
use crate::error::{ErrorKind, Result, check_size};
use crate::linalg::{Matrix, Pattern, Structure};
use crate::span::Span;
use crate::vector::State;
use crate::vector::passes::magnitude;

/// An entry of a Jacobian that differences of the term do not bear out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JacobianMismatch {
    part: Part,
    entry: (usize, usize),
    given: Option<f64>,
    differenced: f64,
}

impl JacobianMismatch {
    /// Whether it belongs to `g` and not to `f`.
    pub fn is_implicit(&self) -> bool {
        self.part == Part::Implicit
    }

    /// Its row and column.
    pub fn entry(&self) -> (usize, usize) {
        self.entry
    }

    /// The value given, or `None` when the declared structure has no room for the entry.
    pub fn given(&self) -> Option<f64> {
        self.given
    }

    /// The value by central differences.
    pub fn differenced(&self) -> f64 {
        self.differenced
    }
}

impl fmt::Display for JacobianMismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "entry {:?} of the Jacobian of {} ",
            self.entry,
            self.part.name()
        )?;
        match self.given {
            Some(given) => write!(f, "is given as {given:.6e}")?,
            None => write!(f, "is outside the declared structure")?,
        }
        write!(f, ", but differences give {:.6e}", self.differenced)
    }
}

/// A problem whose terms have had their structure declared.
type Structured<V, F, G> = Problem<V, Declared<F, Structure>, Declared<G, Structure>>;

impl<V: State, F: Term<V>, G: Term<V>> Problem<V, F, G> {
    /// Declares the structure of both terms from the entries that are nonzero at three states
    /// scattered about the initial one, across the span. It takes `3 n` evaluations of each term.
    ///
    /// A coupling that only some branch of the term reaches can be missed; use
    /// [`check_jacobians`](Self::check_jacobians) at a later state to find out.
    ///
    /// # Errors
    ///
    /// A term fails, or the state is distributed.
    pub fn detect_structure(self) -> Result<Structured<V, F, G>> {
        let mut context = undistributed(Model::of(&self))?;
        let explicit = detect(&mut context, Part::Explicit)?;
        let implicit = detect(&mut context, Part::Implicit)?;
        drop(context);
        Ok(self
            .explicit_structure(explicit)
            .implicit_structure(implicit))
    }

    /// Compares the declared structures, and the Jacobians that were given, with central
    /// differences at `(t, y)`. Returns the wrong entries: those of `f` first, then by row. It
    /// takes `4 n` evaluations of each term. Products are not checked.
    ///
    /// # Errors
    ///
    /// A term fails, `y` has the wrong size, or the state is distributed.
    pub fn check_jacobians(&self, t: f64, y: &V) -> Result<Vec<JacobianMismatch>> {
        let mut context = undistributed(Model::of(self))?;
        check_size(
            "the state",
            self.initial_state().values().len(),
            y.values().len(),
        )?;
        let mut found = Vec::new();
        for part in context.parts() {
            found.extend(mismatches(&mut context, part, t, y)?);
        }
        Ok(found)
    }
}

fn undistributed<V: State>(model: Model<'_, V>) -> Result<Context<'_, V>> {
    if V::DISTRIBUTED {
        let (what, remedy) = (
            "inspecting the Jacobian of a distributed state",
            "inspect the same model on one process",
        );
        return Err(ErrorKind::Unsupported { what, remedy }.into());
    }
    Context::new(model)
}

fn detect<V: State>(context: &mut Context<'_, V>, part: Part) -> Result<Structure> {
    let Model { initial, mass, .. } = context.model;
    let span = Span::from(context.model.span);
    let mean = magnitude::<V>(initial.values()) / context.unknowns;
    let floor = 100.0 * increment_floor(if mean > 0.0 { mean } else { 1.0 });
    let (mut entries, mut y) = (Vec::new(), initial.clone());
    for (sample, fraction) in [0.0, 0.382, 0.854].into_iter().enumerate() {
        if context.term(part).is_zero() {
            break;
        }
        // Zeros of the initial state would hide entries. Signs are kept, for the term's domain.
        for (index, (y, &initial)) in y.values_mut().iter_mut().zip(initial.values()).enumerate() {
            let scatter = probe_pattern(3 * index + sample);
            *y = if initial == 0.0 {
                floor * scatter.abs()
            } else {
                initial * (1.0 - 0.05 * scatter.abs())
            };
        }
        let mut differences = Differences::about(
            context,
            part,
            false,
            false,
            span.start + fraction * span.scale() * span.direction(),
            &y,
        )?
        .coarse();
        differences.for_each_entry(context, &y, |row, column, _| entries.push((row, column)))?;
        differences.finish(context);
    }
    if let (Part::Implicit, Some(mass)) = (part, mass) {
        mass.for_each_entry(|row, column, value| {
            entries.extend((value != 0.0).then_some((row, column)))
        });
    }
    Ok(Structure::fit(Pattern::new(context.len(), entries)?))
}

fn mismatches<V: State>(
    context: &mut Context<'_, V>,
    part: Part,
    t: f64,
    y: &V,
) -> Result<Vec<JacobianMismatch>> {
    let term = context.term(part);
    if term.structure() == Structure::Dense && !gives_jacobian(term, t, y)? {
        return Ok(Vec::new());
    }
    let mut matrix = Matrix::zeros(context.len(), &term.structure())?;
    let mut stored = BTreeMap::new();
    matrix.for_each_entry(|row, column, _| stored.extend([((row, column), None)]));
    if let Some(outcome) = term.jacobian(t, y, &mut matrix) {
        context.check(t, outcome)?;
        check_filled(context, t, &mut matrix, &term.structure())?;
        matrix.for_each_entry(|row, column, value| stored.extend([((row, column), Some(value))]));
    }

    // Two strides show how far the differences themselves can be trusted.
    let mut measured: BTreeMap<_, _> = stored.keys().map(|&entry| (entry, [0.0; 2])).collect();
    let mut row_sizes = vec![0.0; context.len()];
    let mut differences = Differences::about(context, part, false, true, t, y)?;
    differences.for_each_entry(context, y, |row, column, value| {
        measured.entry((row, column)).or_default()[0] = value;
        row_sizes[row] += (value * y.values()[column]).abs();
    })?;
    let noise: Vec<f64> = measured
        .keys()
        .map(|&(row, column)| differences.noise((row, column), row_sizes[row], y.values()[column]))
        .collect();
    let noise: BTreeMap<_, _> = measured.keys().copied().zip(noise).collect();
    differences
        .halved()
        .for_each_entry(context, y, |row, column, value| {
            measured
                .entry((row, column))
                .and_modify(|pair| pair[1] = value);
        })?;

    let wrong = measured
        .into_iter()
        .filter_map(|(entry, [differenced, again])| {
            let given = match stored.get(&entry) {
                Some(None) => return None,
                Some(&given) => given,
                None => None,
            };
            let allowed =
                1e-6 * differenced.abs() + 4.0 * (differenced - again).abs() + 16.0 * noise[&entry];
            let agrees = (given.unwrap_or(0.0) - differenced).abs() <= allowed;
            (!agrees).then_some(JacobianMismatch {
                part,
                entry,
                given,
                differenced,
            })
        });
    Ok(wrong.collect())
}
