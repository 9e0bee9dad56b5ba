use std::collections::BTreeSet;

use crate::math::pair::Part;
use crate::math::trees::through;

#[test]
fn counts_are_the_published_ones() {
    let of_order = |order| through(order).filter(move |tree| tree.order() == order);
    let orders = [1, 2, 3, 4, 5, 6];
    assert_eq!(
        orders.map(|order| of_order(order).count()),
        [2, 4, 14, 52, 214, 916]
    );
    for part in Part::BOTH {
        let plain = orders.map(|order| of_order(order).filter(|tree| tree.is_within(part)).count());
        assert_eq!(plain, [1, 1, 2, 4, 9, 20]);
    }
}

#[test]
fn the_conditions_through_order_four_are_the_textbook_ones() {
    let conditions: BTreeSet<_> = through(4)
        .filter(|tree| tree.is_within(Part::Explicit))
        .map(|tree| format!("{} = 1/{}", tree.formula(), tree.density()))
        .collect();
    let textbook = [
        "sum w_i = 1/1",
        "sum w_i c_i = 1/2",
        "sum w_i c_i^2 = 1/3",
        "sum w_i A_ij c_j = 1/6",
        "sum w_i c_i^3 = 1/4",
        "sum w_i c_i A_ij c_j = 1/8",
        "sum w_i A_ij c_j^2 = 1/12",
        "sum w_i A_ij A_jk c_k = 1/24",
    ];
    assert_eq!(conditions, textbook.map(String::from).into());
}

#[test]
fn every_tree_has_its_own_formula() {
    let formulas: BTreeSet<_> = through(6).map(|tree| tree.formula()).collect();
    assert_eq!(formulas.len(), through(6).count());
}
