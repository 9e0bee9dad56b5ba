//! Finding a term's structure, and checking what was declared of it.

use super::builder::Problem;
use super::context::{Context, Role};
use super::declared::Declared;
use super::differences::Differences;
use super::hooks::HookSet;
use super::increments::{increment_floor, probe_pattern};
use super::mismatch::{JacobianMismatch, mismatches};
use super::model::Model;
use super::term::Term;
use crate::error::{ErrorKind, Result};
use crate::linalg::{Pattern, Structure};
use crate::span::Span;
use crate::vector::passes::magnitude;
use crate::vector::{AsItself, State, in_order, width};

/// A problem whose terms have had their structure declared.
type Structured<V, F, G, H> = Problem<V, Declared<F, Structure>, Declared<G, Structure>, H>;

impl<V: State, F: Term<V>, G: Term<V>, H: HookSet<V>> Problem<V, F, G, H> {
    /// Declares the structure of both terms from the entries that are nonzero at three states
    /// scattered about the initial one, across the span. It takes `3 n` evaluations of each term.
    ///
    /// A coupling that only some branch of the term reaches can be missed; use
    /// [`check_jacobians`](Self::check_jacobians) at a later state to find out.
    ///
    /// # Errors
    ///
    /// A term fails, or the state is distributed.
    pub fn detect_structure(self) -> Result<Structured<V, F, G, H>> {
        let mut context = undistributed(Model::of::<AsItself<V>, _>(&self))?;
        let explicit = detect(&mut context, Role::Explicit)?;
        let implicit = detect(&mut context, Role::Implicit)?;
        drop(context);
        Ok(self
            .explicit_structure(explicit)
            .implicit_structure(implicit))
    }

    /// Compares the declared structures, and the Jacobians, products and transposed products that were
    /// given, with central differences at `(t, y)`. Returns the wrong entries: those of `f` first, in that
    /// order of kinds, and then by row. It takes `4 n` evaluations of each term, and `n` of each product.
    ///
    /// # Errors
    ///
    /// A term fails, `y` has the wrong size or shape, or the state is distributed.
    pub fn check_jacobians(&self, t: f64, y: &V) -> Result<Vec<JacobianMismatch>> {
        let mut context = undistributed(Model::of::<AsItself<V>, _>(self))?;
        let y = &in_order(y.clone());
        context.model.initial.check("the state", y)?;
        let mut found = Vec::new();
        for role in context.roles() {
            found.extend(mismatches(&mut context, role, t, y)?);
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

fn detect<V: State>(context: &mut Context<'_, V>, role: Role) -> Result<Structure> {
    let initial = context.model.initial;
    let span = Span::from(context.model.span);
    let mean = magnitude::<V>(initial.values()) / context.unknowns;
    let floor = 100.0 * increment_floor(if mean > 0.0 { mean } else { 1.0 });
    let (mut entries, mut y) = (Vec::new(), initial.state());
    for (sample, fraction) in [0.0, 0.382, 0.854].into_iter().enumerate() {
        if context.term(role).is_zero() {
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
            role,
            false,
            false,
            span.start + fraction * span.scale() * span.direction(),
            &y,
        )?
        .coarse();
        differences.for_each_entry(context, &y, |row, column, _| entries.push((row, column)))?;
        differences.finish(context);
    }
    if let (Role::Implicit, Some(mass)) = (role, context.mass_matrix()) {
        mass.for_each_entry(|row, column, value| {
            entries.extend((value != 0.0).then_some((row, column)))
        });
    }
    let entries =
        (entries.into_iter()).map(|(row, column)| (row / width::<V>(), column / width::<V>()));
    Ok(Structure::fit(Pattern::new(
        context.len() / width::<V>(),
        entries,
    )?))
}
