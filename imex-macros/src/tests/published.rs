//! The published pairs, against properties computed independently in 50 digits.

use serde_json::Value;

use super::{accepted, assert_refused, check, tokens};

pub const PARTS: [&str; 2] = ["explicit", "implicit"];

pub fn pairs() -> Vec<Value> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/data/tableaus.json");
    let pairs: Vec<_> = serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    assert_eq!(pairs.len(), 40);
    pairs
}

pub fn named(name: &str) -> Value {
    pairs()
        .into_iter()
        .find(|pair| pair["name"] == name)
        .unwrap()
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The lines that declare `pair`.
pub fn source(pair: &Value) -> String {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let row = |entries: &Value| Vec::from_iter(list(entries).iter().map(text)).join(", ");
    let stated = ["order", "embedded_order"]
        .into_iter()
        .filter(|key| !pair[key].is_null());
    let mut lines = Vec::from_iter(stated.map(|key| format!("{key} = {};", pair[key])));
    if pair["distinct_d"] == false {
        lines.push("allow(repeated_nodes);".into());
    }
    for constant in list(&pair["constants"]) {
        lines.push(format!(
            "let {} = {};",
            text(&constant[0]),
            text(&constant[1])
        ));
    }
    for part in PARTS {
        let tableau = &pair[part];
        lines.push(format!("{part} {{"));
        for (node, entries) in list(&tableau["nodes"]).iter().zip(list(&tableau["matrix"])) {
            lines.push(format!("{} | {};", text(node), row(entries)));
        }
        let weights = [&tableau["weights"], &tableau["embedded"]];
        for entries in weights.into_iter().filter(|entries| !entries.is_null()) {
            lines.push(format!("| {};", row(entries)));
        }
        lines.push("}".into());
    }
    lines.join("\n")
}

pub fn sources() -> Vec<String> {
    pairs().iter().map(source).collect()
}

/// The JSON pointer of every coefficient below `at`.
fn coefficients(pair: &Value, at: &str) -> Vec<String> {
    let below = |key: &str| coefficients(pair, &format!("{at}/{key}"));
    match pair.pointer(at).unwrap() {
        Value::String(_) => vec![at.to_owned()],
        Value::Array(items) => (0..items.len())
            .flat_map(|i| below(&i.to_string()))
            .collect(),
        Value::Object(fields) => fields.keys().flat_map(|key| below(key)).collect(),
        _ => Vec::new(),
    }
}

pub fn moved(pair: &Value, pointer: &str, shift: &str) -> Value {
    let mut pair = pair.clone();
    let entry = pair.pointer_mut(pointer).unwrap();
    *entry = format!("{} {shift}", entry.as_str().unwrap()).into();
    pair
}

#[test]
fn every_pair_has_its_listed_properties() {
    for pair in pairs() {
        let (name, found) = (&pair["name"], accepted(&source(&pair)).properties);
        assert_eq!(pair["order"], found.order, "{name}");
        assert_eq!(pair["explicit_order"], found.part_orders.explicit, "{name}");
        assert_eq!(pair["implicit_order"], found.part_orders.implicit, "{name}");
        assert_eq!(
            pair["embedded_order"],
            Value::from(found.embedded_order),
            "{name}"
        );
        assert_eq!(pair["stiffly_accurate"], found.stiffly_accurate, "{name}");
        assert_eq!(pair["a_stable"], found.stability.a_stable, "{name}");
        let miss = pair["r_infinity"].as_f64().unwrap() - found.stability.at_infinity;
        assert!(miss.abs() < 1e-9, "{name}");
    }
}

#[test]
fn repeated_nodes_need_allowing() {
    for mut pair in pairs()
        .into_iter()
        .filter(|pair| pair["distinct_d"] == false)
    {
        pair["distinct_d"] = true.into();
        let messages = check(&source(&pair)).err().unwrap();
        assert!(messages.iter().all(|message| message.contains("repeats")));
    }
}

#[test]
fn claiming_one_order_more_is_refused() {
    for mut pair in pairs() {
        let claim = pair["order"].as_u64().unwrap() + 1;
        pair["order"] = claim.into();
        assert_refused(&source(&pair), &format!("does not have order {claim}"));
    }
}

/// Nodes, zeros and embedded weights included. One slip must also give just one message.
#[test]
fn moving_any_coefficient_is_refused() {
    for pair in pairs() {
        for pointer in PARTS
            .iter()
            .flat_map(|part| coefficients(&pair, &format!("/{part}")))
        {
            for shift in ["+ 1e-4", "- 1e-4"] {
                let messages = check(&source(&moved(&pair, &pointer, shift))).err();
                let count = messages.as_ref().map_or(0, Vec::len);
                assert_eq!(
                    count, 1,
                    "{} {pointer} {shift}: {messages:#?}",
                    pair["name"]
                );
            }
        }
    }
}

/// Order 1 does not involve the matrix, so there only a written node guards its row.
#[test]
fn without_its_node_a_row_is_guarded_by_the_order_conditions_alone() {
    let without_node = |name| {
        let mut pair = moved(&named(name), "/explicit/matrix/1/0", "+ 1e-4");
        pair["explicit"]["nodes"][1] = "_".into();
        source(&pair)
    };
    assert_eq!(accepted(&without_node("Ars111")).properties.order, 1);
    assert_refused(&without_node("Ars122"), "A[2,1] = 1/2 would mend it");
}

#[test]
fn the_one_wrong_entry_is_named_with_its_value() {
    let pair = named("Ark436L2Sa");
    for (part, matrix) in PARTS.into_iter().zip(["A", "B"]) {
        for (row, column) in (1..6).flat_map(|row| (0..row).map(move |column| (row, column))) {
            let wrong = moved(&pair, &format!("/{part}/matrix/{row}/{column}"), "+ 1/50");
            let messages = check(&source(&wrong)).err().unwrap();
            let entry = format!("{matrix}[{},{}] = ", row + 1, column + 1);
            let (_, remedy) = messages[0].split_once(&entry).expect(&messages[0]);
            let mut mended = wrong;
            mended[part]["matrix"][row][column] = remedy.split(' ').next().into();
            assert_eq!(accepted(&source(&mended)).properties.order, 4);
        }
    }
    let wrong = moved(&pair, "/implicit/weights/5", "+ 1/50");
    assert_refused(&source(&wrong), "w~[6] = 1/4 would mend it");
}

#[test]
fn a_wrong_entry_is_found_with_no_order_stated() {
    for (pointer, remedy) in [
        ("/explicit/matrix/3/1", "help: A[4,2] = -5/6 would"),
        ("/implicit/weights/2", "help: w~[3] = -3/2 would"),
    ] {
        let wrong = source(&moved(&named("Ars443"), pointer, "+ 1"));
        assert_refused(&wrong.replace("order = 3;", ""), remedy);
    }
}

#[test]
#[ignore = "prints timings; run with --ignored --nocapture"]
fn expansion_time() {
    let best_of_ten = |pair: &Value| {
        let input = tokens(&format!("imex_core pub struct S; {}", source(pair)));
        let time = |_| {
            let start = std::time::Instant::now();
            let output = crate::expand(input.clone());
            let elapsed = start.elapsed();
            assert!(!output.to_string().contains("compile_error"));
            elapsed
        };
        (0..10).map(time).min().unwrap()
    };
    println!(
        "Ark548L2Sa: {:.5} s",
        best_of_ten(&named("Ark548L2Sa")).as_secs_f64()
    );
    let total: std::time::Duration = pairs().iter().map(best_of_ten).sum();
    println!("all 40 pairs: {total:.1?}");
}
