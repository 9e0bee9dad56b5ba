//! The Jacobian of a term that declares nothing. Its sparsity is found, and is checked as it is used.

use std::collections::VecDeque;

use super::jacobian_check::{floor_of, scatter};
use crate::error::{ErrorKind, Result, UnlessRecoverable};
use crate::linalg::{DENSE_LIMIT, Matrix, Pattern, Structure};
use crate::problem::{
    Context, Differences, Jacobian, Role, find_entries, gives_jacobian, probe_pattern,
};
use crate::vector::State;
use crate::vector::passes::{add, sums};

/// The search and its checks would cost fewer unknowns as much as they could save.
const FEWEST_UNKNOWNS: usize = 9;
/// A mismatch that no entry explains comes from a kink. The search ends after so many of those.
const MAX_VAIN_SEARCHES: usize = 8;
/// Components near zero hide entries, so the first search lifts them to this many floors.
const LIFT: f64 = 100.0;
/// A sample that is closer to the next than this share of the step would only add its rounding.
const LEAST_GAP: f64 = 0.1;

/// A one-sided difference is this far from a Jacobian, times the step, through rounding alone.
const BLUR: f64 = 1e-6;
/// A dense Jacobian is interpolated through so many nodes of the run.
const SAMPLES: usize = 4;

/// By how much a Jacobian misses a difference of its term, in one direction.
pub(super) struct Mismatch {
    pub(super) direction: Vec<f64>,
    pub(super) miss: Vec<f64>,
}

pub(super) struct Undeclared {
    role: Role,
    /// `None` once the term is taken as dense.
    entries: Option<Vec<(usize, usize)>>,
    vain_searches: usize,
    /// For a dense term, its Jacobian at the last few nodes that the sweep has come to, in order of time.
    samples: VecDeque<(f64, Matrix)>,
}

impl Undeclared {
    /// `None` if there is nothing to find.
    pub(super) fn of<V: State>(
        context: &Context<'_, V>,
        role: Role,
        t: f64,
        y: &V,
    ) -> Result<Option<Self>> {
        let term = context.term(role);
        let is_undeclared = !V::DISTRIBUTED
            && context.len() >= FEWEST_UNKNOWNS
            && term.structure() == Structure::Dense
            && term
                .transposed_product(t, y, y, &mut context.zeros())
                .is_none()
            && !gives_jacobian(term, t, y)?;
        Ok(is_undeclared.then(|| Self {
            role,
            entries: Some(Vec::new()),
            vain_searches: 0,
            samples: VecDeque::new(),
        }))
    }

    pub(super) fn is_dense(&self) -> bool {
        self.entries.is_none()
    }

    /// Searches at a point in general position near `y`.
    pub(super) fn first_search<V: State>(
        &mut self,
        context: &mut Context<'_, V>,
        t: f64,
        y: &V,
    ) -> Result<Structure> {
        let (mut point, floor) = (context.zeros(), floor_of(context, y.values())?);
        scatter(y.values(), LIFT * floor, 0, point.values_mut());
        let found = find_entries(context, self.role, t, &point, true).unless_recoverable()?;
        self.take_in(found.unwrap_or(Some(Vec::new())), context.len())
    }

    /// Searches where a check has failed, and returns the structure if that adds to it.
    pub(super) fn search_again<V: State>(
        &mut self,
        context: &mut Context<'_, V>,
        t: f64,
        y: &V,
    ) -> Result<Option<Structure>> {
        let Some(known) = self
            .entries
            .as_ref()
            .map(Vec::len)
            .filter(|_| self.vain_searches < MAX_VAIN_SEARCHES)
        else {
            return Ok(None);
        };
        let structure = self.take_in(
            find_entries(context, self.role, t, y, false)?,
            context.len(),
        )?;
        let is_vain = self
            .entries
            .as_ref()
            .is_some_and(|entries| entries.len() == known);
        self.vain_searches += usize::from(is_vain);
        Ok((!is_vain).then_some(structure))
    }

    fn take_in(&mut self, found: Option<Vec<(usize, usize)>>, len: usize) -> Result<Structure> {
        if let Some((known, found)) = self.entries.take().zip(found) {
            let pattern = Pattern::new(len, known.into_iter().chain(found))?;
            let entries = pattern.entries().collect();
            let structure = Some(Structure::fit(pattern.clone()))
                .filter(|own| *own != Structure::Dense)
                .unwrap_or(Structure::Sparse(pattern));
            // Sparsity that saves less than a quarter of the calls is not worth its checks.
            if 4 * Matrix::zeros(len, &structure)?.colours() <= 3 * len {
                self.entries = Some(entries);
                return Ok(structure);
            }
        }
        if len > DENSE_LIMIT {
            let (what, remedy) = (
                "the adjoint of a dense term with over 10,000 unknowns",
                "give its transposed product, or use `global_error`",
            );
            return Err(ErrorKind::Unsupported { what, remedy }.into());
        }
        Ok(Structure::Dense)
    }

    pub(super) fn has_samples(&self) -> bool {
        !self.samples.is_empty()
    }

    /// Takes in the Jacobian at the next node backwards, or forgets all if there is none.
    pub(super) fn sample(&mut self, t: f64, matrix: Option<&Matrix>) {
        let Some(matrix) = matrix else {
            return self.samples.clear();
        };
        self.samples.truncate(SAMPLES - 1);
        self.samples.push_front((t, matrix.clone()));
        let time = |index: usize| self.samples[index].0;
        let is_close = |&index: &usize| (time(index) - time(index - 1)) / (time(1) - t) < LEAST_GAP;
        let apart = (2..self.samples.len()).find(is_close).unwrap_or(SAMPLES);
        self.samples.truncate(apart);
    }

    /// Gives `jacobian` the value at its time of the polynomial through the samples.
    pub(super) fn interpolate<V: State>(&self, jacobian: &mut Jacobian<V>) {
        let t = jacobian.point().0;
        let weight = |own: f64| {
            self.samples
                .iter()
                .filter(|other| other.0 != own)
                .map(|other| (t - other.0) / (own - other.0))
                .product()
        };
        jacobian.assume(&Vec::from_iter(
            self.samples
                .iter()
                .map(|(own, matrix)| (weight(*own), matrix)),
        ));
    }

    /// Compares `jacobian` with a difference of the term, for a subinterval of this `length`.
    pub(super) fn check<V: State>(
        &self,
        context: &mut Context<'_, V>,
        jacobian: &mut Jacobian<V>,
        length: f64,
    ) -> Result<Option<Mismatch>> {
        let [mut direction, mut differenced, mut product] =
            [(); 3].map(|()| context.borrow_vector());
        let (t, y) = jacobian.point();
        let floor = LIFT * floor_of(context, y.values())?;
        for (index, (direction, y)) in direction
            .values_mut()
            .iter_mut()
            .zip(y.values())
            .enumerate()
        {
            *direction = (probe_pattern(index) * y.abs().max(floor)).copysign(*y);
        }
        let mut differences =
            Differences::about(context, self.role, false, false, t, y)?.first_order();
        differences.product(context, y, &direction, &mut differenced)?;
        differences.finish(context);
        context.solve_mass(differenced.values_mut(), false);
        jacobian.product(context, &direction, &mut product)?;
        add(&mut product, -1.0, &differenced);
        let [squares] = sums::<V, 2, 1>([product.values(), direction.values()], |[miss, unit]| {
            [(miss / unit).powi(2)]
        });
        let is_blur = length.abs() * (squares / context.unknowns).sqrt() <= BLUR;
        let mismatch = (!is_blur).then(|| Mismatch {
            direction: direction.values().to_vec(),
            miss: product.values().to_vec(),
        });
        context.give_back([direction, differenced, product]);
        Ok(mismatch)
    }
}
