//! One coefficient of a sound pair is mistyped. A mend, if one is offered, must undo exactly that.

use fastrand::Rng;
use serde_json::Value;

use super::explicit_pairs::{self, FEHLBERG};
use super::published::{self, PARTS, list, moved, source};
use super::{accepted, assert_refused, check};
use crate::math::pair::Part;

/// Small fractions are the likeliest to satisfy a condition by luck.
const SLIPS: [&str; 14] = [
    "+ 1",
    "- 1",
    "+ 1/2",
    "- 1/2",
    "+ 1/3",
    "- 1/3",
    "+ 1/4",
    "- 1/4",
    "+ 1/6",
    "- 1/6",
    "* 0",
    "* -1",
    "+ 10/2565",
    "- 1e-5",
];
const NODE_HELP: &str = "the node may be meant as ";

/// A coefficient of a sound pair.
struct Place {
    pointer: String,
    /// What a message that blames it contains.
    name: String,
    /// What precedes its value in that message.
    help: String,
    value: f64,
}

fn places(pair: &Value) -> Vec<Place> {
    let numbers = accepted(&source(pair)).pair;
    let mut places = Vec::new();
    for part in Part::BOTH {
        let ([nodes, matrix, weights], tableau) = (part.symbols(), &numbers[part]);
        let mut add = |pointer: String, name: String, value: f64| {
            let is_node = pointer.starts_with("nodes");
            let help = if is_node {
                NODE_HELP.into()
            } else {
                format!("help: {name}")
            };
            let pointer = format!("/{part}/{pointer}");
            if pair.pointer(&pointer).is_some_and(|text| text != "_") {
                places.push(Place {
                    pointer,
                    name,
                    help,
                    value,
                });
            }
        };
        for (i, row) in tableau.matrix.iter().enumerate() {
            let stage = i + 1;
            add(
                format!("nodes/{i}"),
                format!("{nodes}[{stage}] = "),
                tableau.nodes[i].to_f64(),
            );
            for (j, entry) in row[..part.row_length(i)].iter().enumerate() {
                add(
                    format!("matrix/{i}/{j}"),
                    format!("{matrix}[{stage},{}] = ", j + 1),
                    entry.to_f64(),
                );
            }
            add(
                format!("weights/{i}"),
                format!("{weights}[{stage}] = "),
                tableau.weights[i].to_f64(),
            );
            if let Some(embedded) = &tableau.embedded {
                add(
                    format!("embedded/{i}"),
                    format!("embedded {weights}[{stage}] = "),
                    embedded[i].to_f64(),
                );
            }
        }
    }
    places
}

impl Place {
    /// The value that `message` offers for this place.
    fn offer(&self, message: &str) -> Option<f64> {
        let (_, rest) = message
            .split_once(&self.help)
            .filter(|_| message.contains(&self.name))?;
        let text = rest.split(' ').next()?;
        let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
        Some(numerator.parse::<f64>().ok()? / denominator.parse::<f64>().ok()?)
    }
}

fn offers_a_mend(message: &str) -> bool {
    message.contains("would mend it") || message.contains(NODE_HELP)
}

/// Mistypes each coefficient once, and returns the share of the refusals that offer its mend.
fn share_found(pairs: impl IntoIterator<Item = Value>, seed: u64) -> f64 {
    let mut random = Rng::with_seed(seed);
    let (mut refused, mut found, mut wrong) = (0, 0, Vec::new());
    for pair in pairs {
        let tolerance = accepted(&source(&pair)).tolerance;
        for place in places(&pair) {
            let slip = SLIPS[random.usize(..SLIPS.len())];
            let Err(messages) = check(&source(&moved(&pair, &place.pointer, slip))) else {
                continue;
            };
            refused += 1;
            let is_node = place.help == NODE_HELP;
            assert!(
                !(is_node && messages[0].contains("bear out the node")),
                "{} {} {slip}",
                pair["name"],
                place.pointer
            );
            for message in messages.iter().filter(|message| offers_a_mend(message)) {
                // A value solved from rounded decimals carries their error, divided by a weight.
                match place.offer(message) {
                    Some(value) if (value - place.value).abs() <= 100.0 * tolerance => found += 1,
                    _ => wrong.push(format!(
                        "{} {} {slip}: {message}",
                        pair["name"], place.pointer
                    )),
                }
            }
        }
    }

    assert!(wrong.is_empty(), "{wrong:#?}");
    f64::from(found) / f64::from(refused)
}

fn without(keys: &[&str], mut pairs: Vec<Value>) -> Vec<Value> {
    for pair in &mut pairs {
        for key in keys {
            pair[key].take();
        }
    }
    pairs
}

const OMISSIONS: [&[&str]; 3] = [&[], &["embedded_order"], &["order", "embedded_order"]];

#[test]
fn slips_in_the_classical_pairs_are_found() {
    for (seed, keys) in (0..).zip(OMISSIONS) {
        let share = share_found(without(keys, explicit_pairs::pairs()), seed);
        assert!(share > 0.95, "{share} without {keys:?}");
    }
}

/// Order 2 sees a row only through its sum, so the low-order pairs hide many.
#[test]
fn most_slips_in_the_published_pairs_are_found() {
    for (seed, keys) in (0..).zip(OMISSIONS) {
        let share = share_found(without(keys, published::pairs()), seed);
        assert!(share > 2.0 / 3.0, "{share} without {keys:?}");
    }
}

#[test]
fn most_slips_are_found_with_the_nodes_left_out() {
    let pairs = published::pairs()
        .into_iter()
        .chain(explicit_pairs::pairs());
    let pairs = pairs.map(|mut pair| {
        for part in PARTS {
            pair[part]["nodes"] = vec!["_"; list(&pair[part]["nodes"]).len()].into();
        }
        pair
    });
    let pairs = Vec::from_iter(pairs);
    for (seed, keys) in (0..).zip(&OMISSIONS[..2]) {
        let share = share_found(without(keys, pairs.clone()), seed);
        assert!(share > 2.0 / 3.0, "{share} without {keys:?}");
    }
}

#[test]
fn an_understated_order_does_not_mislead() {
    let pairs = published::pairs()
        .into_iter()
        .chain(explicit_pairs::pairs());
    let pairs = without(&["embedded_order"], pairs.collect())
        .into_iter()
        .map(|mut pair| {
            pair["order"] = (pair["order"].as_u64().unwrap() - 1).max(1).into();
            pair
        });
    let share = share_found(pairs, 0);
    assert!(share > 0.5, "{share}");
}

#[test]
fn a_slip_copied_into_both_parts_is_found_in_each() {
    for keys in OMISSIONS {
        for pair in without(keys, vec![FEHLBERG.pair(4), FEHLBERG.pair(5)]) {
            let messages = check(&source(&pair).replace("3544", "3554")).err().unwrap();
            assert_eq!(messages.len(), 2);
            for (message, matrix) in messages.iter().zip(["A", "B"]) {
                let help = format!("help: {matrix}[6,3] = -3544/2565 would mend it");
                assert!(message.ends_with(&help), "{message}");
            }
        }
    }
}

#[test]
fn a_row_that_no_condition_sees_gets_no_mend() {
    let mut pair = without(&["embedded_order"], vec![FEHLBERG.pair(4)]).remove(0);
    for part in PARTS {
        pair[part]["embedded"].take();
    }
    for pointer in ["/explicit/matrix/5/2", "/explicit/nodes/5"] {
        assert_refused(
            &source(&moved(&pair, pointer, "+ 1/7")),
            "help: a node must be the sum of its row",
        );
    }
}

#[test]
fn two_slips_in_one_row_get_no_mend() {
    for keys in OMISSIONS {
        for pair in without(keys, explicit_pairs::pairs()) {
            for row in 2..6 {
                let once = moved(&pair, &format!("/explicit/matrix/{row}/0"), "+ 1/7");
                let twice = moved(&once, &format!("/explicit/matrix/{row}/1"), "+ 1/11");
                let messages = check(&source(&twice)).err().unwrap();
                assert!(
                    matches!(&messages[..], [only] if !offers_a_mend(only)),
                    "{messages:?}"
                );
            }
        }
    }
}

/// With this sign lost, changing the diagonal gives stage order 2, which the true pair lacks.
#[test]
fn one_lucky_equation_does_not_decide() {
    let pair = moved(&published::named("Lz564"), "/implicit/matrix/1/0", "* -1");
    assert_refused(&source(&pair), "do not tell which entry is wrong");
}
