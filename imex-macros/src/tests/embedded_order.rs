//! The `embedded_order` line.

use super::explicit_pairs::{self, FEHLBERG};
use super::published::{self, moved, source};
use super::{accepted, assert_refused, theta_method};

#[test]
fn it_is_a_lower_bound() {
    let pairs = published::pairs()
        .into_iter()
        .chain(explicit_pairs::pairs());
    for mut pair in pairs.filter(|pair| !pair["embedded_order"].is_null()) {
        let order = pair["embedded_order"].as_u64().unwrap() as usize;
        for claim in 1..=order {
            pair["embedded_order"] = claim.into();
            assert_eq!(
                accepted(&source(&pair)).properties.embedded_order,
                Some(order)
            );
        }
        pair["embedded_order"] = (order + 1).into();
        assert_refused(
            &source(&pair),
            &format!("does not have embedded order {}", order + 1),
        );
    }
}

#[test]
fn it_includes_the_coupling_conditions() {
    // Each part's embedded weights have order 2 on its own nodes, and not on the other's.
    let body = "embedded_order = 2;
        explicit { 0 | ; 1 | 1; | 1, 0; | 1/2, 1/2; }
        implicit { 0 | ; 1/2 | 0, 1/2; | 1, 0; | 0, 1; }";
    assert_refused(body, "embedded weights fail an order-2 coupling condition");
}

#[test]
fn it_guards_a_stage_that_only_the_embedded_weights_use() {
    let mut pair = moved(&FEHLBERG.pair(4), "/explicit/matrix/5/2", "- 10/2565");
    pair["explicit"]["nodes"][5] = "_".into();
    assert_refused(&source(&pair), "A[6,3] = -3544/2565 would mend it");
    pair["embedded_order"].take();
    assert_eq!(accepted(&source(&pair)).properties.embedded_order, Some(1));
}

#[test]
fn swapped_rows_of_weights_are_recognised() {
    for (order, embedded_order) in [(4, 5), (5, 4)] {
        let mut pair = FEHLBERG.pair(embedded_order);
        pair["order"] = order.into();
        pair["embedded_order"] = embedded_order.into();
        assert_refused(&source(&pair), "the other row of weights has this order");
    }
}

#[test]
fn a_bad_line_gives_one_message() {
    let unstated = source(&FEHLBERG.pair(4)).replace("embedded_order = 5;", "");
    for (line, words) in [
        (
            "embedded_order = 0;",
            "embedded order must be an integer from 1 to 6",
        ),
        ("embedded_order = 7;", "embedded order must be an integer"),
        ("embedded_order = 9/2;", "embedded order must be an integer"),
        ("embedded_order = 5; embedded_order = 5;", "given twice"),
        ("embedded_order = 5", "expected `;`"),
        ("tolerance = 1e-9 embedded_order = 5;", "expected `;`"),
        ("embedded_order 5;", "malformed `embedded_order`"),
        ("embeded_order = 5;", "did you mean `embedded_order`?"),
    ] {
        assert_refused(&format!("{line} {unstated}"), words);
    }
    assert_refused(
        &format!("embedded_order = 1; {}", theta_method("1")),
        "no embedded weights",
    );
}

#[test]
fn a_constant_may_have_the_same_name() {
    let body = format!(
        "let embedded_order = 1; order = embedded_order; {}",
        theta_method("embedded_order / (4)")
    );
    assert_eq!(accepted(&body).pair.implicit.nodes[0].to_f64(), 0.25);
    let body = source(&FEHLBERG.pair(4)).replace("= 5;", "= embedded_order;");
    assert_refused(
        &format!("let embedded_order = 6; {body}"),
        "does not have embedded order 6",
    );
}
