//! A scheme as a value, to be chosen at run time.

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use nalgebra::Complex;

use super::method::Facts;
use crate::error::{Error, ErrorKind};
use crate::scheme::{Scheme, Tableau};
use crate::schemes::{Ars111, Visitor, visit_all};

/// A scheme that is chosen at run time: one of the [catalogue](Self::catalogue) by its name, or any other
/// through `From`.
///
/// ```
/// use imex_core::{AnyScheme, Problem, Solver};
///
/// let scheme: AnyScheme = "ARK4(3)6L[2]SA".parse()?;
/// assert_eq!((scheme.name(), scheme.order()), ("Ark436L2Sa", 4));
///
/// let problem = Problem::new([1.0], (0.0, 1.0)).implicit(|_t, y, out| out[0] = -y[0]);
/// let solution = Solver::new(scheme).solve(&problem)?;
/// assert!((solution.final_state()[0] - (-1.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), imex_core::Error>(())
/// ```
///
/// One stepper serves them all, so nothing is compiled for each. That is as fast as a scheme's own type but for
/// arrays of up to eight values, whose steps are then not unrolled, nor their ensembles packed.
#[derive(Clone, Copy)]
pub struct AnyScheme(&'static Properties);

macro_rules! properties {
    ($($name:ident $constant:ident $type:ty,)*) => {
        struct Properties {
            facts: &'static Facts,
            stability: fn(Complex<f64>, Complex<f64>) -> Complex<f64>,
            $($name: $type,)*
        }

        impl AnyScheme {
            pub(crate) const fn of<S: Scheme>() -> Self {
                Self(const {
                    &Properties {
                        facts: Facts::of::<S>(),
                        stability: S::stability,
                        $($name: S::$constant,)*
                    }
                })
            }

            $(
                #[doc = concat!("Its [`Scheme::", stringify!($constant), "`].")]
                pub fn $name(self) -> $type {
                    self.0.$name
                }
            )*
        }
    };
}

properties! {
    name NAME &'static str,
    stages STAGES usize,
    order ORDER usize,
    explicit_order EXPLICIT_ORDER usize,
    implicit_order IMPLICIT_ORDER usize,
    embedded_order EMBEDDED_ORDER Option<usize>,
    interpolant_order INTERPOLANT_ORDER usize,
    stage_order STAGE_ORDER usize,
    is_first_same_as_last FIRST_SAME_AS_LAST bool,
    is_stiffly_accurate STIFFLY_ACCURATE bool,
    max_dae_index MAX_DAE_INDEX usize,
    r_infinity R_INFINITY f64,
    is_a_stable A_STABLE bool,
    is_l_stable L_STABLE bool,
    imaginary_stability_limit IMAGINARY_STABILITY_LIMIT f64,
    real_stability_limit REAL_STABILITY_LIMIT f64,
    ssp_coefficient SSP_COEFFICIENT f64,
    tableau TABLEAU Tableau,
}

impl Visitor for Vec<AnyScheme> {
    fn visit<S: Scheme>(&mut self, _scheme: S) {
        self.push(AnyScheme::of::<S>());
    }
}

static CATALOGUE: LazyLock<Vec<AnyScheme>> = LazyLock::new(|| {
    let mut all = Vec::new();
    visit_all(&mut all);
    all
});
static NAMES: LazyLock<Vec<&str>> =
    LazyLock::new(|| Vec::from_iter(CATALOGUE.iter().map(|scheme| scheme.name())));

impl AnyScheme {
    /// Every scheme in [`schemes`](crate::schemes), family by family.
    pub fn catalogue() -> &'static [Self] {
        &CATALOGUE
    }

    /// Its [`Scheme::stability`].
    pub fn stability(self, z_explicit: Complex<f64>, z_implicit: Complex<f64>) -> Complex<f64> {
        (self.0.stability)(z_explicit, z_implicit)
    }

    pub(crate) fn facts(self) -> &'static Facts {
        self.0.facts
    }
}

impl<S: Scheme> From<S> for AnyScheme {
    fn from(_scheme: S) -> Self {
        Self::of::<S>()
    }
}

/// Finds a scheme of the catalogue by the letters and digits of its name, in either case.
impl FromStr for AnyScheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let plain = |name: &str| {
            name.replace(|sign: char| !sign.is_alphanumeric(), "")
                .to_lowercase()
        };
        let wanted = plain(name);
        let found = CATALOGUE
            .iter()
            .find(|scheme| plain(scheme.name()) == wanted);
        let (name, known) = (name.into(), &NAMES[..]);
        found
            .copied()
            .ok_or_else(|| ErrorKind::UnknownScheme { name, known }.into())
    }
}

impl PartialEq for AnyScheme {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name() && self.tableau() == other.tableau()
    }
}

impl Eq for AnyScheme {}

impl fmt::Display for AnyScheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for AnyScheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// As its name. One that is not in the catalogue is refused, since it could not be read back.
#[cfg(feature = "serde")]
impl serde::Serialize for AnyScheme {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !CATALOGUE.contains(self) {
            let reason = format!(
                "the scheme `{self}` is not in the catalogue, so its name would not stand for it"
            );
            return Err(serde::ser::Error::custom(reason));
        }
        serializer.serialize_str(self.name())
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for AnyScheme {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        (String::deserialize(deserializer)?.parse()).map_err(serde::de::Error::custom)
    }
}

/// What a [`Solver`](crate::Solver) can be made of: a [`Scheme`], or an [`AnyScheme`]. Do not implement it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an IMEX Runge-Kutta scheme",
    label = "not a scheme",
    note = "take one from `imex_core::schemes`, declare one with `imex_core::tableau!`, or parse a name as an `AnyScheme`"
)]
pub trait SchemeChoice: 'static {
    /// Whether steps can be compiled for it, as `Compiled`. If not, that type is never used.
    #[doc(hidden)]
    const IS_COMPILED: bool;
    #[doc(hidden)]
    type Compiled: Scheme;
    #[doc(hidden)]
    fn into_any(self) -> AnyScheme;
}

#[diagnostic::do_not_recommend]
impl<S: Scheme> SchemeChoice for S {
    const IS_COMPILED: bool = true;
    type Compiled = S;

    fn into_any(self) -> AnyScheme {
        AnyScheme::of::<S>()
    }
}

#[diagnostic::do_not_recommend]
impl SchemeChoice for AnyScheme {
    const IS_COMPILED: bool = false;
    type Compiled = Ars111;

    fn into_any(self) -> AnyScheme {
        self
    }
}
