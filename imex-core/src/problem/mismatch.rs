//! What was declared or given of a term's Jacobian, beside differences of the term.

use std::collections::BTreeMap;
use std::fmt;

use super::context::{Context, Role};
use super::differences::Differences;
use super::given_matrix::GivenMatrix;
use super::jacobian::gives_jacobian;
use crate::error::{CallbackError, Result};
use crate::linalg::Structure;
use crate::vector::{State, width};

/// A row of fewer entries may have a kink in most of them.
const FEWEST_FOR_A_QUARTILE: usize = 16;

/// A row and a column, which count values.
type RowAndColumn = (usize, usize);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Source {
    Matrix,
    Product,
    TransposedProduct,
}

/// An entry of a Jacobian that differences of the term do not bear out.
///
/// A complex entry has four real derivatives, of each part by each part. Any may be reported, and the
/// message tells which.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JacobianMismatch {
    role: Role,
    source: Source,
    entry: RowAndColumn,
    /// The values to each component.
    width: usize,
    given: Option<f64>,
    differenced: f64,
}

impl JacobianMismatch {
    /// Whether it belongs to `g` and not to `f`.
    pub fn is_implicit(&self) -> bool {
        self.role == Role::Implicit
    }

    /// Whether it was found in the term's [product](crate::Term::product).
    pub fn is_product(&self) -> bool {
        self.source == Source::Product
    }

    /// Whether it was found in the term's [transposed product](crate::Term::transposed_product).
    pub fn is_transposed_product(&self) -> bool {
        self.source == Source::TransposedProduct
    }

    /// Its row and column in the Jacobian, which is not transposed.
    pub fn entry(&self) -> (usize, usize) {
        (self.entry.0 / self.width, self.entry.1 / self.width)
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
            self.entry(),
            self.role.name()
        )?;
        if self.width == 2 {
            let [of, by] =
                [self.entry.0, self.entry.1].map(|value| ["real", "imaginary"][value % 2]);
            write!(f, "(the {of} part by the {by} part) ")?;
        }
        match (self.given, self.source) {
            (None, _) => write!(f, "is outside the declared structure"),
            (Some(given), Source::Matrix) => write!(f, "is given as {given:.6e}"),
            (Some(given), Source::Product) => write!(f, "is {given:.6e} in its product"),
            (Some(given), Source::TransposedProduct) => {
                write!(f, "is {given:.6e} in its transposed product")
            }
        }?;
        write!(f, ", but differences give {:.6e}", self.differenced)
    }
}

/// The Jacobian by differences with two strides, which show how far those can be trusted.
struct Measured<'y, V> {
    y: &'y V,
    differences: Differences<V>,
    entries: BTreeMap<RowAndColumn, [f64; 2]>,
    /// For each row, the size of its summands, and by how much its rounding exceeds what those explain.
    row_sizes: Vec<f64>,
    roughness: Vec<f64>,
}

impl<'y, V: State> Measured<'y, V> {
    fn new(context: &mut Context<'_, V>, role: Role, t: f64, y: &'y V) -> Result<Self> {
        let (mut entries, mut row_sizes) = (BTreeMap::new(), vec![0.0; context.len()]);
        let mut differences = Differences::about(context, role, false, true, t, y)?;
        differences.for_each_entry(context, y, |row, column, value| {
            entries.insert((row, column), [value, 0.0]);
            row_sizes[row] += (value * y.values()[column]).abs();
        })?;
        let mut halved = Differences::about(context, role, false, true, t, y)?.halved();
        halved.for_each_entry(context, y, |row, column, value| {
            entries.entry((row, column)).or_default()[1] = value;
        })?;
        let mut measured = Self {
            y,
            differences,
            entries,
            row_sizes,
            roughness: Vec::new(),
        };
        measured.roughness = (0..context.len())
            .map(|row| measured.roughness_of(row))
            .collect();
        Ok(measured)
    }

    /// A transform gives every row the rounding of the largest. Then no entry of the row is spared, so
    /// its lower quartile tells that from the kinks and the curvature of some.
    fn roughness_of(&self, row: usize) -> f64 {
        let entries = self.entries.range((row, 0)..(row + 1, 0));
        let mut ratios = Vec::from_iter(
            entries.map(|(&entry, [one, other])| (one - other).abs() / self.noise(entry)),
        );
        ratios.sort_by(f64::total_cmp);
        let is_full = ratios.len() >= FEWEST_FOR_A_QUARTILE;
        if is_full {
            (4.0 * ratios[ratios.len() / 4]).max(1.0)
        } else {
            1.0
        }
    }

    fn noise(&self, (row, column): RowAndColumn) -> f64 {
        (self.differences).noise((row, column), self.row_sizes[row], self.y.values()[column])
    }

    /// The differenced value of an entry, if the `given` one is further from it than the `slack`.
    fn contradicts(&self, entry: RowAndColumn, given: f64, slack: f64) -> Option<f64> {
        let [differenced, again] = self.entries.get(&entry).copied().unwrap_or_default();
        let allowed = 1e-6 * differenced.abs()
            + 4.0 * (differenced - again).abs()
            + 16.0 * self.roughness[entry.0] * self.noise(entry);
        let agrees = (given - differenced).abs() <= allowed + slack;
        (!agrees).then_some(differenced)
    }
}

/// Each wrong entry, with its given and its differenced value.
type Wrong = BTreeMap<RowAndColumn, (Option<f64>, f64)>;

pub(super) fn mismatches<V: State>(
    context: &mut Context<'_, V>,
    role: Role,
    t: f64,
    y: &V,
) -> Result<Vec<JacobianMismatch>> {
    let (term, mut scratch) = (context.term(role), context.zeros());
    let has_matrix = term.structure() != Structure::Dense || gives_jacobian(term, t, y)?;
    let has_product = term.product(t, y, y, &mut scratch).is_some();
    let has_transposed = term
        .transposed_product(t, y, y, &mut context.zeros())
        .is_some();
    if !(has_matrix || has_product || has_transposed) {
        return Ok(Vec::new());
    }
    let (measured, mut found) = (Measured::new(context, role, t, y)?, Vec::new());
    let mut report = |source: Source, wrong: Wrong| {
        found.extend(
            wrong
                .into_iter()
                .map(|(entry, (given, differenced))| JacobianMismatch {
                    role,
                    source,
                    entry,
                    width: width::<V>(),
                    given,
                    differenced,
                }),
        );
    };
    if has_matrix {
        report(Source::Matrix, in_matrix(context, role, t, &measured)?);
    }
    if has_product {
        let product = |v: &V, out: &mut V| term.product(t, y, v, out);
        report(
            Source::Product,
            in_product(context, t, &measured, false, product)?,
        );
    }
    if has_transposed {
        let product = |v: &V, out: &mut V| term.transposed_product(t, y, v, out);
        report(
            Source::TransposedProduct,
            in_product(context, t, &measured, true, product)?,
        );
    }
    Ok(found)
}

fn in_matrix<V: State>(
    context: &mut Context<'_, V>,
    role: Role,
    t: f64,
    measured: &Measured<'_, V>,
) -> Result<Wrong> {
    let term = context.term(role);
    let mut own = GivenMatrix::new(term.structure());
    let mut matrix = own.zeros::<V>(context.len())?;
    let is_given = own.fill(context, t, &mut matrix, |out| {
        term.jacobian(t, measured.y, out)
    })?;
    let mut claims = BTreeMap::from_iter(measured.entries.keys().map(|&entry| (entry, None)));
    matrix.for_each_entry(|row, column, value| {
        let entry = (row, column);
        match is_given {
            true => claims.insert(entry, Some(value)),
            false => claims.remove(&entry),
        };
    });
    let wrong = claims.into_iter().filter_map(|(entry, given)| {
        let differenced = measured.contradicts(entry, given.unwrap_or(0.0), 0.0)?;
        Some((entry, (given, differenced)))
    });
    Ok(wrong.collect())
}

/// Reads a column, or if `transposed` a row, from the `product` with each unit vector.
fn in_product<V: State>(
    context: &mut Context<'_, V>,
    t: f64,
    measured: &Measured<'_, V>,
    transposed: bool,
    product: impl Fn(&V, &mut V) -> Option<Result<(), CallbackError>>,
) -> Result<Wrong> {
    let (mut unit, mut out, mut wrong) = (context.zeros(), context.zeros(), Wrong::new());
    for index in 0..context.len() {
        // A product must write every element, so what it leaves out is reported.
        out.values_mut().fill(f64::NAN);
        unit.values_mut()[index] = 1.0;
        let outcome = product(&unit, &mut out);
        unit.values_mut()[index] = 0.0;
        let Some(outcome) = outcome else { continue };
        context.receive("a Jacobian product", t, outcome, &mut out)?;
        let sizes = out.values().iter().map(|value| value.abs());
        let rounding =
            16.0 * f64::EPSILON * sizes.filter(|size| size.is_finite()).fold(0.0, f64::max);
        for (other, &given) in out.values().iter().enumerate() {
            let entry = if transposed {
                (index, other)
            } else {
                (other, index)
            };
            let differenced = measured.contradicts(entry, given, rounding);
            wrong.extend(differenced.map(|differenced| (entry, (Some(given), differenced))));
        }
    }
    Ok(wrong)
}
