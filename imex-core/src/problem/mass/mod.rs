//! The mass matrix `M`, and how it divides vectors.
//!
//! A singular `M` is completed to a regular one by one entry for each constraint, in a row that depends on
//! the others and a column that does. Solving with that splits any state into an algebraic part, which `M`
//! takes to zero, and a differential part, which is zero in those columns. It likewise splits a right-hand
//! side into a part in the range of `M`, and the residuals of the constraints.

mod completion;
mod measure;
mod rank;
mod small;

use std::borrow::Cow;

use self::measure::Gauge;
use self::small::Small;
use super::given_matrix::check_entries;
use crate::error::{ErrorKind, Result, check_size};
use crate::linalg::{Lu, Matrix};
use crate::vector::passes::small_product;
use crate::vector::rows::{add, offset, update};
use crate::vector::{State, is_small, width};

/// The share of the largest explicit term so far that may be in a constraint, as rounding. Where rows
/// cancel, and are not zero, that of the solve adds to it.
const STRAY_IN_A_ZERO_ROW: f64 = 1e-13;
const STRAY_IN_A_SUM_OF_ROWS: f64 = 1e-9;

#[derive(Clone, Copy, Default)]
pub(crate) struct Constraint {
    /// The entry that completes the matrix.
    row: usize,
    pub(crate) column: usize,
    entry: f64,
    /// Its residual, over that entry, in the vector that was last divided.
    pub(crate) residual: f64,
    /// How that responds to a relative move of the differential and of the algebraic unknowns, over the size
    /// of its own unknown.
    pub(crate) responses: [f64; 2],
    /// From its residual over `gamma` to the units of the state.
    scale: f64,
}

impl Constraint {
    /// Where it is in a right-hand side, and in a solution.
    fn places(&self, transposed: bool) -> (usize, usize) {
        match transposed {
            true => (self.column, self.row),
            false => (self.row, self.column),
        }
    }
}

pub(crate) struct Mass<'p> {
    /// On the values.
    pub(crate) matrix: Cow<'p, Matrix>,
    /// Of the completed matrix.
    factors: Lu,
    pub(crate) constraints: Vec<Constraint>,
    /// Whether the rows of all constraints are zero, and whether their columns are.
    has_zero_rows: bool,
    has_zero_columns: bool,
    pub(crate) gauge: Gauge,
    /// Whether `small` is filled.
    is_small: bool,
    small: Box<Small>,
    largest_explicit: f64,
    scratch: [Vec<f64>; 2],
}

impl<'p> Mass<'p> {
    pub(super) fn new<V: State>(given: &'p Matrix, len: usize, is_small: bool) -> Result<Self> {
        check_size("the mass matrix", len / width::<V>(), given.dimension())?;
        check_entries::<V>("the mass matrix", given)?;
        let mut matrix = Cow::Borrowed(given);
        if V::COMPLEX {
            let mut real = Matrix::zeros(len, &given.structure().real_form(len / 2)?)?;
            given.add_real_form(&mut real);
            matrix = Cow::Owned(real);
        }
        if !matrix.is_finite() {
            let what = "the mass matrix";
            return Err(ErrorKind::NotFinite { what }.into());
        }
        let [rows, columns] = completion::largest_entries(&matrix);
        let (factors, constraints) = completion::factor(&matrix, &rows)?;
        if V::DISTRIBUTED && !constraints.is_empty() {
            let what = "a singular mass matrix for a distributed state";
            let remedy = "solve for the algebraic unknowns within the terms";
            return Err(ErrorKind::Unsupported { what, remedy }.into());
        }
        let mut mass = Self {
            has_zero_rows: constraints.iter().all(|own| rows[own.row] == 0.0),
            has_zero_columns: constraints.iter().all(|own| columns[own.column] == 0.0),
            gauge: Gauge::default(),
            is_small: false,
            small: Box::new(Small::EMPTY),
            largest_explicit: 0.0,
            scratch: [rows, columns],
            matrix,
            factors,
            constraints,
        };
        if is_small {
            *mass.small = Small::of(&mut mass, len);
            mass.is_small = true;
        }
        Ok(mass)
    }

    /// A constant for a `V` that is small by its type.
    #[inline(always)]
    fn is_small<V: State>(&self) -> bool {
        is_small::<V>() || self.is_small
    }

    #[inline]
    pub(crate) fn is_singular(&self) -> bool {
        !self.constraints.is_empty()
    }

    /// Whether each constraint is one equation, and each algebraic unknown one component.
    pub(crate) fn is_plain(&self) -> bool {
        self.has_zero_rows && self.has_zero_columns
    }

    /// Solves with the completed matrix.
    pub(crate) fn solve(&mut self, x: &mut [f64], transposed: bool) {
        solve(&mut self.factors, x, transposed);
    }

    /// Finds the differential vector that `M` takes to the part of `x` in its range, and notes the
    /// residuals of the constraints.
    #[inline(never)]
    pub(crate) fn solve_state<V: State>(&mut self, x: &mut [f64], transposed: bool) {
        if self.is_small::<V>() && !transposed {
            small_product::<V>(&self.small.quotient, x);
            for own in &mut self.constraints {
                own.residual = std::mem::take(&mut x[own.column]);
            }
            return;
        }
        if self.lies_apart(transposed) {
            self.take_residuals(x, transposed);
            self.solve(x, transposed);
        } else {
            self.solve(x, transposed);
            for own in &mut self.constraints {
                own.residual = x[own.places(transposed).1];
            }
            add(x, -1.0, self.algebraic_part(x, transposed));
        }
        (self.constraints.iter()).for_each(|own| x[own.places(transposed).1] = 0.0);
    }

    /// Divides the explicit term, which must leave the constraints alone.
    #[inline(never)]
    pub(super) fn divide_explicit<V: State>(&mut self, f: &mut [f64]) -> Result<(), ErrorKind> {
        if self.is_singular() {
            let sizes = f
                .iter()
                .map(|value| value.abs())
                .filter(|size| size.is_finite());
            self.largest_explicit = sizes.fold(self.largest_explicit, f64::max);
        }
        self.solve_state::<V>(f, false);
        let allowed = match self.has_zero_rows {
            true => STRAY_IN_A_ZERO_ROW * self.largest_explicit,
            false => STRAY_IN_A_SUM_OF_ROWS * self.largest_explicit,
        };
        let is_acted_on = |own: &&Constraint| {
            own.residual.is_finite() && (own.entry * own.residual).abs() > allowed
        };
        self.constraints
            .iter()
            .find(is_acted_on)
            .map_or(Ok(()), |own| {
                let row = own.row / width::<V>();
                Err(ErrorKind::ExplicitConstraint { row })
            })
    }

    #[inline(never)]
    pub(crate) fn multiply<V: State>(&mut self, x: &mut [f64], transposed: bool) {
        if self.is_small::<V>() && !transposed {
            return small_product::<V>(&self.small.product, x);
        }
        self.scratch[0].copy_from_slice(x);
        match transposed {
            true => self.matrix.mul_transposed(&self.scratch[0], x),
            false => self.matrix.mul(&self.scratch[0], x),
        }
    }

    /// The same, and for a small state in registers.
    #[inline(always)]
    pub(crate) fn multiply_state<V: State>(&mut self, x: &mut V) {
        match is_small::<V>() {
            true => small_product::<V>(&self.small.product, x.values_mut()),
            false => self.multiply::<V>(x.values_mut(), false),
        }
    }

    /// Replaces `g` by `M (z - y) + gamma g`.
    #[inline(always)]
    pub(crate) fn residual<V: State>(&mut self, g: &mut V, [z, y]: [&V; 2], gamma: f64) {
        let (g, z, y) = (g.values_mut(), z.values(), y.values());
        if self.is_small::<V>() {
            let mut gap = [0.0; 8];
            for index in 0..g.len() {
                gap[index] = z[index] - y[index];
            }
            small_product::<V>(&self.small.product, &mut gap[..g.len()]);
            for index in 0..g.len() {
                g[index] = gap[index] + gamma * g[index];
            }
            return;
        }
        let [gap, product] = &mut self.scratch;
        offset(gap, z, -1.0, y);
        self.matrix.mul(gap, product);
        update(g, [product], move |g, [product]| product + gamma * g);
    }

    /// Multiplies the algebraic part of a state.
    pub(crate) fn scale_algebraic(&mut self, x: &mut [f64], factor: f64) {
        if self.has_zero_columns {
            return (self.constraints.iter()).for_each(|own| x[own.column] *= factor);
        }
        add(x, factor - 1.0, self.algebraic_part(x, false));
    }

    /// Leaves only the algebraic part of a state, or of a vector of multipliers if `transposed`.
    pub(crate) fn keep_algebraic(&mut self, x: &mut [f64], transposed: bool) {
        x.copy_from_slice(self.algebraic_part(x, transposed));
    }

    /// Leaves only what of a right-hand side is outside the range of `M`.
    pub(crate) fn keep_residuals<V: State>(&mut self, x: &mut [f64], transposed: bool) {
        match self.lies_apart(transposed) {
            true => self.take_residuals(x, transposed),
            false => self.solve_state::<V>(x, transposed),
        }
        x.fill(0.0);
        for own in &self.constraints {
            x[own.places(transposed).0] = own.entry * own.residual;
        }
    }

    /// Whether the residuals of the constraints are single entries of a right-hand side.
    fn lies_apart(&self, transposed: bool) -> bool {
        match transposed {
            true => self.has_zero_columns,
            false => self.has_zero_rows,
        }
    }

    fn take_residuals(&mut self, x: &mut [f64], transposed: bool) {
        for own in &mut self.constraints {
            own.residual = std::mem::take(&mut x[own.places(transposed).0]) / own.entry;
        }
    }

    fn algebraic_part<'a>(&'a mut self, x: &[f64], transposed: bool) -> &'a [f64] {
        let (is_plain, part) = (self.lies_apart(!transposed), &mut self.scratch[0]);
        part.fill(0.0);
        for own in &self.constraints {
            match (own.places(transposed), is_plain) {
                ((_, place), true) => part[place] = x[place],
                ((source, place), false) => part[source] = own.entry * x[place],
            }
        }
        if !is_plain {
            solve(&mut self.factors, part, transposed);
        }
        part
    }
}

fn solve(factors: &mut Lu, x: &mut [f64], transposed: bool) {
    match transposed {
        true => factors.solve_transposed(x),
        false => factors.solve(x),
    }
}

/// A copy of `mass` stored as `like` is, so that the two can be added. Entries that do not
/// fit are an error if the copy must be `exact`, and are left out if not.
pub(crate) fn mass_in_structure<V: State>(
    mass: &Matrix,
    like: &Matrix,
    exact: bool,
) -> Result<Matrix, ErrorKind> {
    let mut copy = like.clone();
    copy.clear();
    mass.for_each_entry(|row, column, value| copy.add(row, column, value));
    match copy.stray().filter(|_| exact) {
        Some((row, column)) => Err(ErrorKind::OutsideStructure {
            what: "the mass matrix, which must fit the structure of g,",
            row: row / width::<V>(),
            column: column / width::<V>(),
        }),
        None => Ok(copy),
    }
}
