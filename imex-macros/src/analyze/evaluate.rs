//! Expressions to numbers.

use std::collections::BTreeMap;

use super::digits::Digits;
use crate::fault::{Fault, Faults, Site};
use crate::limits::{MAX_DECADES, MAX_EXPONENT};
use crate::math::real::Real;
use crate::parse::{Body, Expression, Operation, Operator};

#[derive(Clone, Default)]
pub struct Value<'a> {
    pub number: Real,
    pub digits: Digits<'a>,
}

/// The `let` names. One whose definition has a fault maps to `None`, and its uses stay silent.
pub struct Scope<'a> {
    body: &'a Body,
    values: BTreeMap<String, Option<Value<'a>>>,
}

impl<'a> Scope<'a> {
    pub fn new(body: &'a Body, faults: &mut Faults) -> Self {
        let mut scope = Self {
            body,
            values: BTreeMap::new(),
        };
        for (name, definition) in &body.constants {
            let value = scope.evaluate(definition, faults);
            let site = Site::from(name.span());
            if name == "sqrt" || name == "_" {
                faults.push(site.fault(format!("`{name}` cannot name a constant")));
            } else if let Some(earlier) = scope.values.get_mut(&name.to_string()) {
                faults.push(site.fault(format!("`{name}` is defined twice")));
                *earlier = None;
            } else {
                scope.values.insert(name.to_string(), value);
            }
        }
        scope
    }

    pub fn evaluate(&self, expression: &'a Expression, faults: &mut Faults) -> Option<Value<'a>> {
        let mut stack: Vec<Option<Value>> = Vec::new();
        for &(ref operation, site) in &expression.operations {
            let result = match operation {
                Operation::Number(literal) => Some(Ok(Value {
                    number: Real::from_decimal(&literal.digits, literal.power),
                    digits: Digits::of(literal, site),
                })),
                Operation::Name(name) => self.look_up(name, site, faults).map(Ok),
                Operation::Negate => stack.pop()?.map(|value| {
                    let number = -&value.number;
                    Ok(Value { number, ..value })
                }),
                Operation::SquareRoot => stack.pop()?.map(|value| {
                    let negative = || site.fault("square root of a negative number");
                    let number = value.number.checked_sqrt().ok_or_else(negative)?;
                    Ok(Value { number, ..value })
                }),
                Operation::Binary(operator) => {
                    (stack.pop()?.zip(stack.pop()?)).map(|(right, left)| {
                        Ok(Value {
                            number: apply(*operator, &left.number, &right.number, site)?,
                            digits: left.digits.merge(right.digits),
                        })
                    })
                }
            };
            let in_range = result.map(|result| result.and_then(|value| check_range(value, site)));
            stack.push(in_range.and_then(|result| faults.keep(result)));
        }
        stack.pop()?
    }

    fn look_up(&self, name: &str, site: Site, faults: &mut Faults) -> Option<Value<'a>> {
        if let Some(value) = self.values.get(name) {
            return value.clone();
        }
        // A line that was not understood may be the definition.
        if !self.body.has_stray_line && !faults.is_full() {
            faults.push(self.unknown(name, site));
        }
        None
    }

    fn unknown(&self, name: &str, site: Site) -> Fault {
        if self.body.constants.iter().any(|(later, _)| later == name) {
            return site
                .fault(format!("`{name}` is used before it is defined"))
                .help("a `let` can use only the names above it");
        }
        site.fault(format!("unknown name `{name}`")).suggest(
            name,
            self.values.keys().map(String::as_str),
            &format!("define it before the tableaus with `let {name} = ..;`"),
        )
    }
}

fn apply(operator: Operator, left: &Real, right: &Real, site: Site) -> Result<Real, Fault> {
    let divide = |a: &Real, b| {
        a.checked_div(b)
            .ok_or_else(|| site.fault("division by zero"))
    };
    match operator {
        Operator::Add => Ok(left + right),
        Operator::Subtract => Ok(left - right),
        Operator::Multiply => Ok(left * right),
        Operator::Divide => divide(left, right),
        Operator::Power => {
            let power = small_integer(right).ok_or_else(|| {
                site.fault(format!(
                    "a power must be an integer between -{MAX_EXPONENT} and {MAX_EXPONENT}"
                ))
            })?;
            let raised = left.pow(power.unsigned_abs());
            if power < 0 {
                divide(&Real::from(1.0), &raised)
            } else {
                Ok(raised)
            }
        }
    }
}

/// `number`, if it is an integer no larger than [`MAX_EXPONENT`].
pub fn small_integer(number: &Real) -> Option<i64> {
    let nearest = number.to_f64().round();
    (nearest.abs() <= MAX_EXPONENT as f64 && (number - &Real::from(nearest)).is_zero())
        .then_some(nearest as i64)
}

fn check_range(value: Value<'_>, site: Site) -> Result<Value<'_>, Fault> {
    let decades = value.number.magnitude().abs() as f64 * std::f64::consts::LOG10_2;
    if decades > MAX_DECADES as f64 {
        return Err(site.fault(format!(
            "this value is outside the range from 1e-{MAX_DECADES} to 1e{MAX_DECADES}"
        )));
    }
    Ok(value)
}
