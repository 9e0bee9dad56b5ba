imex_core::tableau! {
    struct Pair;
    let gamma = 1 - 1/sqrt(2);
    let early = late;
    let late = 1;
    let late = 2;
    let sqrt = 3;
    explicit {
        0 | ;
        1 | 1;
          | 1/2, 1/2;
    }
    implicit {
        gamma     | gama;
        1 - gamma | 1 - 2*gamma, theta;
                  | 1/2, 1/2;
    }
}

fn main() {}
