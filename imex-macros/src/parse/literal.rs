//! Integers and decimals, read digit for digit.

use crate::fault::{Fault, Site};
use crate::limits::MAX_EXPONENT;

/// `digits * 10^power`.
pub struct Literal {
    pub text: String,
    pub digits: String,
    pub power: i64,
}

pub fn parse(text: String, site: Site) -> Result<Literal, Fault> {
    let plain = text.replace('_', "");
    let (whole, rest) = split_digits(&plain);
    let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), split_digits);
    let (exponent, suffix) = split_exponent(rest);
    let digits = format!("{whole}{fraction}");
    if digits.is_empty() {
        return Err(site.fault("expected a number"));
    }
    if !suffix.is_empty() {
        return Err(site
            .fault(format!("`{text}` is not a plain decimal number"))
            .help("numbers take no suffix or base prefix, and a product needs its `*`"));
    }
    let exponent = (exponent.parse::<i64>().ok())
        .filter(|exponent| (-MAX_EXPONENT..=MAX_EXPONENT).contains(exponent))
        .ok_or_else(|| {
            site.fault(format!(
                "an exponent must lie between -{MAX_EXPONENT} and {MAX_EXPONENT}"
            ))
        })?;
    Ok(Literal {
        power: exponent - fraction.len() as i64,
        digits,
        text,
    })
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

fn split_exponent(text: &str) -> (&str, &str) {
    let signed = text.strip_prefix(['e', 'E']).unwrap_or_default();
    match split_digits(signed.strip_prefix(['+', '-']).unwrap_or(signed)) {
        ("", _) => ("0", text),
        (_, suffix) => signed.split_at(signed.len() - suffix.len()),
    }
}
