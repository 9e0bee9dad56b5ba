use super::{accepted, assert_refused, theta_method};
use crate::lower::{Need, lower};

#[test]
fn the_theta_method_is_a_stable_from_one_half() {
    for theta in [-1.0, 0.25, 0.499, 0.5, 0.75, 1.0, 2.0] {
        let stability = accepted(&theta_method(&theta.to_string()))
            .properties
            .stability;
        assert!((stability.at_infinity - (1.0 - 1.0 / theta)).abs() < 1e-14);
        assert_eq!(stability.a_stable, theta >= 0.5, "{theta}");
        assert_eq!(stability.l_stable(), theta == 1.0, "{theta}");
    }
    let explicit = accepted(&theta_method("0")).properties.stability;
    assert_eq!(
        (explicit.at_infinity, explicit.a_stable),
        (f64::INFINITY, false)
    );
}

/// With `R = (1 + (1 - 2g) z) / (1 - g z)^2`, the bound fails near the origin, not at infinity,
/// unless `|g - 1| <= 1 / sqrt(2)`.
#[test]
fn a_bulge_on_the_imaginary_axis_is_found() {
    for gamma in [0.1, 0.292, 0.293, 0.9, 1.707, 1.708, 5.0_f64] {
        let model = accepted(&format!(
            "let g = {gamma}; explicit {{ 0 | ; 1 | 1; | 1, 0; }}
             implicit {{ g | g; 1 | 1 - g, g; | 1 - g, g; }}"
        ));
        let stability = model.properties.stability;
        assert_eq!(stability.at_infinity, 0.0);
        assert_eq!(
            stability.a_stable,
            (gamma - 1.0).abs() <= 0.5_f64.sqrt(),
            "{gamma}"
        );
    }
}

#[test]
fn a_negative_diagonal_is_a_pole_only_if_its_stage_is_used() {
    let is_a_stable = |implicit: &str| {
        let body = format!("explicit {{ 0 | ; 1 | 1; | 1, 0; }} implicit {{ {implicit} }}");
        accepted(&body).properties.stability.a_stable
    };
    assert!(is_a_stable("_ | -1/3; _ | 0, 1; | 0, 1;"));
    // R = 1 / ((1 + z) (1 - 2z)) is bounded by one on the whole imaginary axis.
    assert!(!is_a_stable("_ | -1; _ | -1, 2; | -1, 2;"));
}

#[test]
fn butchers_seven_stage_method_has_order_six() {
    let rows = "{ 0 | ; _ | 1/3; _ | 0, 2/3; _ | 1/12, 1/3, -1/12; _ | -1/16, 9/8, -3/16, -3/8;
        _ | 0, 9/8, -3/8, -3/4, 1/2; _ | 9/44, -9/11, 63/44, 18/11, 0, -16/11;
        | 11/120, 0, 27/40, 27/40, -4/15, -4/15, 11/120; }";
    let body = format!("order = 6; allow(repeated_nodes); explicit {rows} implicit {rows}");
    assert_eq!(accepted(&body).properties.order, 6);
}

#[test]
fn two_second_order_parts_need_not_couple() {
    let parts = "explicit { 0 | ; 1 | 1; | 1/2, 1/2; } implicit { 0 | ; 1/2 | 0, 1/2; | 0, 1; }";
    let properties = accepted(parts).properties;
    let orders = properties.part_orders;
    assert_eq!(
        (properties.order, orders.explicit, orders.implicit),
        (1, 2, 2)
    );
    assert_refused(&format!("order = 2; {parts}"), "coupling condition");
}

#[test]
fn nodes_near_the_ends_are_moved_onto_them() {
    let rows = "{ _ | ; _ | 1e-13; _ | 1, 1e-13; | 1, 0, 0; }";
    let model = accepted(&format!(
        "allow(repeated_nodes); explicit {rows} implicit {rows}"
    ));
    let tableaus = lower(&model).tableaus;
    assert_eq!(tableaus.explicit.nodes, [0.0, 0.0, 1.0]);
    assert_eq!(tableaus.implicit.nodes, [0.0, 0.0, 1.0]);
}

#[test]
fn needs_pass_through_the_stages_that_read_them() {
    // Stage 3 serves only the estimate and reads g of stage 1. Only the dead stage 4 reads stage 2.
    let ir = lower(&accepted(
        "allow(repeated_nodes);
         explicit { _ | ; _ | 1; _ | 1; _ | 1; _ | 0, 0, 1; | 1, 0, 0, 0, 0; | 0, 0, 0, 1, 0; }
         implicit { _ | 1; _ | 0, 2; _ | 0, 0, 1; _ | 0, 1; _ | 0, 0, 1;
                      | 1, 0, 0, 0, 0; | 1, 0, 0, 0, 0; }",
    ));
    let needs = ir
        .stages
        .iter()
        .map(|stage| (stage.needs.explicit, stage.needs.implicit));
    use Need::{Always, ForError, Never};
    assert_eq!(
        Vec::from_iter(needs),
        [
            (Always, Always),
            (Never, ForError),
            (Never, Never),
            (ForError, Never),
            (Never, Never)
        ]
    );
    assert_eq!(
        Vec::from_iter(ir.stages.iter().map(|stage| stage.slot)),
        [0, 1, 0, 0, 0]
    );
    assert_eq!((ir.distinct_diagonals, ir.from_last_stage), (2, false));
}
