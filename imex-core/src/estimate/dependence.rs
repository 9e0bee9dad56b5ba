//! How a problem depends on the parameters that a gradient is wanted for.

use super::subinterval::Subinterval;
use crate::adjoint::Element;
use crate::error::{Result, UnlessRecoverable, require};
use crate::problem::{Context, Model};
use crate::vector::rows::{add, sums};
use crate::vector::{State, check_len};

/// A parameter's size says nothing of its scale when it is near zero. So it is moved by each of these
/// shares of itself, and by each of these amounts that is longer. Two moves that agree are right.
pub(super) const SHARES: [f64; 2] = [1e-7, 1e-5];
pub(super) const AMOUNTS: [f64; 4] = [1e-11, 1e-9, 1e-7, 1e-5];

type ProductFn<'q, V> = Box<dyn Fn(f64, &V, &V, &mut [f64]) + 'q>;

/// The problem with one parameter moved away from zero.
pub(super) struct Neighbour<'q, V> {
    pub(super) member: Model<'q, V>,
    pub(super) parameter: usize,
    pub(super) stride: f64,
    pub(super) moves_start: bool,
}

pub(super) struct Family<'q, V> {
    pub(super) centre: Model<'q, V>,
    /// By parameter, and then by rising stride.
    pub(super) neighbours: Vec<Neighbour<'q, V>>,
}

pub(super) enum Form<'q, V> {
    Product(ProductFn<'q, V>),
    Family(Family<'q, V>),
}

/// The integral of `phi` times a derivative by a parameter.
#[derive(Clone, Copy, Default)]
pub(super) struct Integral {
    value: f64,
    /// The same with no cancellation, and how far its quadrature may be off.
    magnitude: f64,
    error: f64,
}

impl Integral {
    /// From one derivative's [samples](Dependence::sample).
    pub(super) fn over(element: &Element, length: f64, samples: &[f64]) -> Self {
        let (values, magnitudes) = samples.split_at(samples.len() / 2);
        let quadrature = element.integrate(values);
        Self {
            value: length * quadrature.mean,
            magnitude: length.abs() * element.integrate(magnitudes).mean,
            error: length.abs() * quadrature.error,
        }
    }

    /// From the summands of a change of the quantity, each with its size with no cancellation. One that is not
    /// `smooth` in the parameter has no bound on its error.
    pub(super) fn of_change(summands: &[[f64; 2]], is_smooth: bool) -> Self {
        Self {
            value: summands.iter().map(|[value, _]| value).sum(),
            magnitude: summands.iter().map(|[_, size]| size.abs()).sum(),
            error: if is_smooth { 0.0 } else { f64::INFINITY },
        }
    }

    fn per(self, stride: f64) -> Self {
        Self {
            value: self.value / stride,
            magnitude: self.magnitude / stride.abs(),
            error: self.error / stride.abs(),
        }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.value += other.value;
        self.magnitude += other.magnitude;
        self.error += other.error;
    }

    /// The share of its magnitude that an `error` is.
    fn share(self, error: f64) -> f64 {
        if error == 0.0 {
            0.0
        } else {
            error / self.magnitude
        }
    }
}

/// Borrowed [`Parameters`](crate::Parameters).
pub(super) struct Dependence<'q, V> {
    pub(super) count: usize,
    pub(super) form: Form<'q, V>,
}

impl<'q, V: State> Dependence<'q, V> {
    fn neighbours(&self) -> &[Neighbour<'q, V>] {
        match &self.form {
            Form::Product(_) => &[],
            Form::Family(family) => &family.neighbours,
        }
    }

    pub(super) fn is_differenced(&self) -> bool {
        matches!(self.form, Form::Family(_))
    }

    /// Whether some differenced parameter leaves the initial state alone, and has added nothing to these
    /// `integrals`. The parts of a distributed state could not agree on the first without a sum.
    pub(super) fn has_silent(&self, integrals: &[Integral]) -> bool {
        let is_silent = |(index, own): (usize, &Neighbour<V>)| {
            !own.moves_start && integrals.get(index).is_none_or(|own| own.magnitude == 0.0)
        };
        !V::DISTRIBUTED && self.neighbours().iter().enumerate().any(is_silent)
    }

    /// The number of derivatives that are integrated.
    pub(super) fn width(&self) -> usize {
        self.count.max(self.neighbours().len())
    }

    pub(super) fn check(&self, len: usize) -> Result<()> {
        require(
            self.count <= 1 << 28,
            "the number of parameters",
            self.count as f64,
            "at most 2^28",
        )?;
        let Form::Family(family) = &self.form else {
            return Ok(());
        };
        for Neighbour { stride, .. } in &family.neighbours {
            require(
                stride.is_finite(),
                "the stride of a parameter",
                *stride,
                "finite, as it is for a finite parameter",
            )?;
        }
        let mut members = family
            .neighbours
            .iter()
            .map(|neighbour| &neighbour.member)
            .chain([&family.centre]);
        Ok(members.try_for_each(|member| {
            check_len::<V>(
                "a family's initial state",
                len,
                member.initial.values().len(),
            )
        })?)
    }

    /// Appends, for each derivative, this part's share of its product with `phi` in every column, and
    /// then the same with no cancellation.
    pub(super) fn sample(
        &self,
        context: &mut Context<'_, V>,
        at: &Subinterval,
        [phi, multipliers]: [&[f64]; 2],
        out: &mut Vec<f64>,
    ) -> Result<()> {
        let (first, columns) = (out.len(), at.times.len());
        out.resize(first + 2 * columns * self.width(), 0.0);
        let mut v = context.borrow_vector();
        for (column, &t) in at.times.iter().enumerate() {
            v.values_mut().copy_from_slice(at.row(phi, column));
            context.solve_mass(v.values_mut(), true);
            if !multipliers.is_empty() {
                add(v.values_mut(), 1.0, at.row(multipliers, column));
            }
            self.weigh(
                context,
                (t, at.row(&at.states, column)),
                &v,
                |index, [value, magnitude]| {
                    out[first + 2 * columns * index + column] += value;
                    out[first + 2 * columns * index + columns + column] += magnitude;
                },
            )?;
        }
        context.give_back([v]);
        Ok(())
    }

    /// Adds to `integrals` what the parameters change through constraints with these `multipliers`.
    pub(super) fn add_at(
        &self,
        context: &mut Context<'_, V>,
        point: (f64, &[f64]),
        multipliers: &[f64],
        integrals: &mut [Integral],
    ) -> Result<()> {
        let v = context.model.initial.with_values(multipliers);
        self.weigh(context, point, &v, |index, summand| {
            integrals[index].add(Integral::of_change(&[summand], true))
        })
    }

    /// Shows summands of the product of `v` with each derivative at `(t, z)`, and of that with no cancellation.
    fn weigh(
        &self,
        context: &mut Context<'_, V>,
        (t, z): (f64, &[f64]),
        v: &V,
        mut show: impl FnMut(usize, [f64; 2]),
    ) -> Result<()> {
        let [mut y, mut centre, mut moved] = [(); 3].map(|()| context.borrow_vector());
        y.values_mut().copy_from_slice(z);
        match &self.form {
            Form::Product(product) => {
                let mut own = vec![0.0; self.count];
                product(t, &y, v, &mut own);
                (own.into_iter().enumerate())
                    .for_each(|(index, own)| show(index, [own, own.abs()]));
            }
            Form::Family(family) => {
                for role in context.roles() {
                    context.eval_undivided(
                        role,
                        family.centre.terms[role as usize],
                        t,
                        &y,
                        &mut centre,
                    )?;
                    for (index, neighbour) in family.neighbours.iter().enumerate() {
                        // A long stride may leave the family's domain.
                        let term = neighbour.member.terms[role as usize];
                        let outcome = context
                            .eval_undivided(role, term, t, &y, &mut moved)
                            .unless_recoverable()?;
                        show(
                            index,
                            outcome.map_or([f64::NAN; 2], |()| {
                                neighbour.quotient(v.values(), centre.values(), moved.values())
                            }),
                        );
                    }
                }
            }
        }
        context.give_back([y, centre, moved]);
        Ok(())
    }

    /// Adds to `integrals` what each neighbour changes of the quantity at a station. `change` gives that
    /// from the centre and the neighbour.
    pub(super) fn add_changes(
        &self,
        integrals: &mut [Integral],
        mut change: impl FnMut([Model<'_, V>; 2]) -> Result<Integral>,
    ) -> Result<()> {
        let Form::Family(family) = &self.form else {
            return Ok(());
        };
        for (total, neighbour) in integrals.iter_mut().zip(&family.neighbours) {
            // A long stride may leave the family's domain.
            let own = change([family.centre, neighbour.member]).unless_recoverable()?;
            total.add(
                own.unwrap_or(Integral::of_change(&[[f64::NAN; 2]], false))
                    .per(neighbour.stride),
            );
        }
        Ok(())
    }

    /// Whether a subinterval's quadrature errs by more than this share of all so far. Of a parameter's
    /// strides only the two longest count, since the others may be lost in rounding.
    pub(super) fn is_unresolved(
        &self,
        own: &[Integral],
        before: &[Integral],
        tolerance: f64,
    ) -> bool {
        let parameter = |index: usize| {
            self.neighbours()
                .get(index)
                .map(|neighbour| neighbour.parameter)
        };
        let counts =
            |index: usize| !self.is_differenced() || parameter(index + 2) != parameter(index);
        (0..own.len()).any(|index| {
            counts(index)
                && own[index].error > tolerance * (own[index].magnitude + before[index].magnitude)
        })
    }

    /// The gradient, from the `integrals` and the adjoint at the start, and its largest relative error.
    pub(super) fn conclude(
        &self,
        context: &mut Context<'_, V>,
        integrals: &[Integral],
        phi: &[f64],
    ) -> Result<(Vec<f64>, f64)> {
        let found: Vec<_> = match &self.form {
            Form::Product(_) => integrals
                .iter()
                .map(|own| (own.value, own.share(own.error)))
                .collect(),
            Form::Family(family) => {
                let through = |neighbour: &Neighbour<V>| {
                    neighbour.quotient(
                        phi,
                        family.centre.initial.values(),
                        neighbour.member.initial.values(),
                    )
                };
                let mut initial = Vec::from_iter(family.neighbours.iter().map(through));
                context.sum_slice(initial.as_flattened_mut())?;
                let mut quotients =
                    Vec::from_iter(family.neighbours.iter().zip(integrals.iter().copied()));
                for ((_, integral), [value, magnitude]) in quotients.iter_mut().zip(initial) {
                    integral.add(Integral {
                        value,
                        magnitude,
                        error: 0.0,
                    });
                }
                quotients
                    .chunk_by(|a, b| a.0.parameter == b.0.parameter)
                    .map(extrapolate)
                    .collect()
            }
        };
        Ok((
            found.iter().map(|own| own.0).collect(),
            found.iter().fold(0.0, |worst, own| own.1.max(worst)),
        ))
    }
}

impl<V: State> Neighbour<'_, V> {
    /// `v` times the difference quotient, and the same with no cancellation.
    fn quotient(&self, v: &[f64], centre: &[f64], moved: &[f64]) -> [f64; 2] {
        let [value, magnitude] = sums([v, centre, moved], |[v, centre, moved]| {
            [v * (moved - centre), (v * (moved - centre)).abs()]
        });
        [value / self.stride, magnitude / self.stride.abs()]
    }
}

/// A derivative and its relative error, by Richardson's rule from the two strides that agree best. Two
/// that change nothing count only if no longer one does.
fn extrapolate<V>(quotients: &[(&Neighbour<V>, Integral)]) -> (f64, f64) {
    let pairs = quotients
        .iter()
        .zip(&quotients[1..])
        .map(|((near, short), (far, long))| {
            let value =
                short.value + (short.value - long.value) * near.stride / (far.stride - near.stride);
            (
                value,
                long.share((short.value - long.value).abs() + short.error + long.error),
                long.magnitude,
            )
        });
    let best = pairs
        .filter(|pair| pair.0.is_finite())
        .min_by(|a, b| (a.2 == 0.0).cmp(&(b.2 == 0.0)).then(a.1.total_cmp(&b.1)));
    match best {
        // A parameter that is zero may have a scale beyond all strides.
        Some((value, _, 0.0)) if quotients[0].0.stride.abs() == AMOUNTS[0] => {
            (value, f64::INFINITY)
        }
        Some((value, error, _)) => (value, error),
        None => (f64::NAN, f64::INFINITY),
    }
}
