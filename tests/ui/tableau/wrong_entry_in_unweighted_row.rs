// The last explicit weight is zero, so only a coupling condition shows that the node is right.
imex_core::tableau! {
    struct Ars222;
    order = 2;
    let gamma = 1 - 1/sqrt(2);
    let delta = 1 - 1/(2*gamma);
    explicit {
        0     | ;
        gamma | gamma;
        1     | delta, 1 + delta;
              | delta, 1 - delta, 0;
    }
    implicit {
        0     | ;
        gamma | 0, gamma;
        1     | 0, 1 - gamma, gamma;
              | 0, 1 - gamma, gamma;
    }
}

fn main() {}
