//! Classical explicit methods with two rows of weights, each used as both parts of a pair.

use serde_json::{Value, json};

pub struct Method {
    name: &'static str,
    /// `node | entries`, one stage to a line.
    stages: &'static str,
    fifth_order: &'static str,
    fourth_order: &'static str,
}

/// Its last stage has no fourth-order weight, and its second has no weight at all.
pub const FEHLBERG: Method = Method {
    name: "Fehlberg",
    stages: "0 |
        1/4 | 1/4
        3/8 | 3/32 9/32
        12/13 | 1932/2197 -7200/2197 7296/2197
        1 | 439/216 -8 3680/513 -845/4104
        1/2 | -8/27 2 -3544/2565 1859/4104 -11/40",
    fifth_order: "16/135 0 6656/12825 28561/56430 -9/50 2/55",
    fourth_order: "25/216 0 1408/2565 2197/4104 -1/5 0",
};

/// Its last stage has no fifth-order weight, and shares its node with the one before.
pub const DORMAND_PRINCE: Method = Method {
    name: "Dormand-Prince",
    stages: "0 |
        1/5 | 1/5
        3/10 | 3/40 9/40
        4/5 | 44/45 -56/15 32/9
        8/9 | 19372/6561 -25360/2187 64448/6561 -212/729
        1 | 9017/3168 -355/33 46732/5247 49/176 -5103/18656
        1 | 35/384 0 500/1113 125/192 -2187/6784 11/84",
    fifth_order: "35/384 0 500/1113 125/192 -2187/6784 11/84 0",
    fourth_order: "5179/57600 0 7571/16695 393/640 -92097/339200 187/2100 1/40",
};

pub const CASH_KARP: Method = Method {
    name: "Cash-Karp",
    stages: "0 |
        1/5 | 1/5
        3/10 | 3/40 9/40
        3/5 | 3/10 -9/10 6/5
        1 | -11/54 5/2 -70/27 35/27
        7/8 | 1631/55296 175/512 575/13824 44275/110592 253/4096",
    fifth_order: "37/378 0 250/621 125/594 0 512/1771",
    fourth_order: "2825/27648 0 18575/48384 13525/55296 277/14336 1/4",
};

impl Method {
    /// In the form of the published pairs, with the weights of `order` 4 or 5 as the main ones.
    pub fn pair(&self, order: usize) -> Value {
        let words = |row: &'static str| Vec::from_iter(row.split_whitespace());
        let stages = self.stages.lines().filter_map(|line| line.split_once('|'));
        let (nodes, matrix): (Vec<_>, Vec<_>) =
            stages.map(|(node, row)| (node.trim(), words(row))).unzip();
        let (weights, embedded, embedded_order) = match order {
            4 => (self.fourth_order, self.fifth_order, 5),
            _ => (self.fifth_order, self.fourth_order, 4),
        };
        let tableau = json!({
            "nodes": nodes, "matrix": matrix, "weights": words(weights), "embedded": words(embedded),
        });
        json!({
            "name": format!("{} {order}({embedded_order})", self.name),
            "order": order, "embedded_order": embedded_order, "distinct_d": false,
            "explicit": tableau, "implicit": tableau,
        })
    }
}

pub fn pairs() -> Vec<Value> {
    let methods = [FEHLBERG, DORMAND_PRINCE, CASH_KARP];
    Vec::from_iter(
        methods
            .iter()
            .flat_map(|method| [4, 5].map(|order| method.pair(order))),
    )
}
