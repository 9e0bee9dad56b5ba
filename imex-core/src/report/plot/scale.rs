//! Where values lie along an axis, and its ticks. Any finite values will do.

/// Values that agree to this share of their size differ only by rounding, and are drawn as equal.
const LEAST_RELATIVE_RANGE: f64 = 1e-12;
/// Numbers with these decimal exponents are written without one.
const PLAIN_EXPONENTS: std::ops::RangeInclusive<i32> = -3..=4;

#[derive(Clone, Copy)]
enum Mapping {
    /// Counts in units of `10^exponent`, so that no difference overflows or underflows.
    Linear {
        exponent: i32,
    },
    Log,
}

impl Mapping {
    fn apply(self, value: f64) -> f64 {
        match self {
            // The whole power may not be representable.
            Self::Linear { exponent } => {
                value / 10f64.powi(exponent / 2) / 10f64.powi(exponent - exponent / 2)
            }
            Self::Log => value.log10(),
        }
    }
}

pub(super) struct Tick {
    /// From 0 at the low end of the axis to 1 at the high end.
    pub(super) share: f64,
    pub(super) label: String,
}

#[derive(Clone, Copy)]
pub(super) struct AxisScale {
    mapping: Mapping,
    low: f64,
    high: f64,
}

impl AxisScale {
    /// The scale that just holds the finite `values`.
    pub(super) fn linear(values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = bounds(values).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let exponent = if size > 0.0 {
            // Just under a power of ten, the padding would reach a tick like 10×10⁵.
            (size.log10() + 0.05).floor() as i32
        } else {
            0
        };
        let mapping = Mapping::Linear { exponent };
        let (low, high) = (mapping.apply(low), mapping.apply(high));
        let constant = high - low <= LEAST_RELATIVE_RANGE * mapping.apply(size);
        Self { mapping, low, high }.widened_to(if constant { 2.0 } else { 0.0 })
    }

    /// The scale of at least a decade that holds the finite, positive `values`.
    pub(super) fn log(values: impl IntoIterator<Item = f64>) -> Self {
        let mapping = Mapping::Log;
        let decades = values.into_iter().map(|value| mapping.apply(value));
        let (low, high) = bounds(decades).unwrap_or((0.0, 1.0));
        Self { mapping, low, high }.widened_to(1.0)
    }

    /// With a share of its length added, half at each end.
    pub(super) fn padded(self, share: f64) -> Self {
        self.widened_to((1.0 + share) * (self.high - self.low))
    }

    fn widened_to(mut self, length: f64) -> Self {
        let margin = 0.5 * (length - (self.high - self.low)).max(0.0);
        self.low -= margin;
        self.high += margin;
        self
    }

    /// As [`Tick::share`]. It is not finite for a value that has no place.
    pub(super) fn share(&self, value: f64) -> f64 {
        self.share_of_mapped(self.mapping.apply(value))
    }

    fn share_of_mapped(&self, mapped: f64) -> f64 {
        (mapped - self.low) / (self.high - self.low)
    }

    /// Ticks at round values, with at most about `intervals` between them.
    pub(super) fn ticks(&self, intervals: usize) -> Vec<Tick> {
        let length = self.high - self.low;
        let least_step = length / intervals as f64;
        let mut ticks = match self.mapping {
            Mapping::Linear { exponent } => self.linear_ticks(least_step, exponent),
            Mapping::Log if length < 2.5 && least_step < 0.4 => self.log_ticks(1.0, &[1, 2, 5]),
            Mapping::Log if length < 2.0 => self.log_ticks(1.0, &[1, 3]),
            Mapping::Log => self.log_ticks(round_step(least_step.max(1.0)).0, &[1]),
        };
        ticks.retain(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.share));
        ticks
    }

    fn linear_ticks(&self, least_step: f64, exponent: i32) -> Vec<Tick> {
        let (step, step_exponent) = round_step(least_step);
        let moved = if PLAIN_EXPONENTS.contains(&exponent) {
            exponent
        } else {
            0
        };
        let decimals = (-step_exponent - moved).max(0) as usize;
        let tick = |mapped: f64| {
            let digits = format!("{:.decimals$}", mapped * 10f64.powi(moved)).replace('-', "−");
            let label = if mapped == 0.0 {
                "0".to_owned()
            } else if moved == exponent {
                digits
            } else {
                format!("{digits}×{}", power_of_ten(exponent))
            };
            self.tick(mapped, label)
        };
        self.multiples(step).map(tick).collect()
    }

    fn log_ticks(&self, decades: f64, factors: &[u8]) -> Vec<Tick> {
        let tick = |decade: f64, factor: u8| {
            let power = power_of_ten(decade as i32);
            let label = match factor {
                1 => power,
                _ => format!("{factor}×{power}"),
            };
            self.tick(decade + f64::from(factor).log10(), label)
        };
        self.multiples(decades)
            .flat_map(|decade| factors.iter().map(move |&factor| tick(decade, factor)))
            .collect()
    }

    fn tick(&self, mapped: f64, label: String) -> Tick {
        let share = self.share_of_mapped(mapped);
        Tick { share, label }
    }

    /// The multiples of `step` that cover the scale.
    fn multiples(&self, step: f64) -> impl Iterator<Item = f64> {
        let (first, last) = ((self.low / step).floor(), (self.high / step).ceil());
        (first as i64..=last as i64).map(move |count| count as f64 * step)
    }
}

/// The least and the greatest of the finite `values`.
pub(super) fn bounds(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite
        .map(|value| (value, value))
        .reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

/// The first of 1, 2 and 5 times a power of ten that reaches `least`, and that power's exponent.
fn round_step(least: f64) -> (f64, i32) {
    let exponent = least.log10().floor() as i32;
    let power = 10f64.powi(exponent);
    [power, 2.0 * power, 5.0 * power]
        .into_iter()
        .find(|&step| step >= least)
        .map_or((10.0 * power, exponent + 1), |step| (step, exponent))
}

fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |sign: char| {
        sign.to_digit(10)
            .map_or('⁻', |digit| RAISED[digit as usize])
    };
    let raised: String = exponent.to_string().chars().map(raise).collect();
    format!("10{raised}")
}
