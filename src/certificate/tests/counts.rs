//! The traps in the rules for counts and for cubes. Each has a certificate that is right, and one that falls into it.

use super::check_steps;
use crate::certificate::Refusal;
use crate::model::Model;
use crate::testing::{brute_force, essence, model};

pub struct Trap {
    pub model: Model,
    pub right: String,
    pub wrong: String,
    /// The last step of the wrong one is refused in these words.
    cause: &'static str,
}

/// Both certificates start with `start`, and have `;` for a line end and `N` for the true count.
fn trap(model: Model, start: &str, right: &str, wrong: &str, cause: &'static str) -> Trap {
    let count = essence(&model, &brute_force(&model)).len().to_string();
    let [right, wrong] =
        [right, wrong].map(|end| format!("{start}{end}").replace("; ", "\n").replace('N', &count));
    Trap { model, right, wrong, cause }
}

/// Counts two Booleans under one constraint, if the first is `x{first}`.
fn both_ways(first: usize) -> String {
    let second = format!("reduce; split x{}<=0; reduce; reduce", first + 1);
    format!("split x{first}<=0; {second}; {second}")
}

fn reuses() -> Vec<Trap> {
    const OTHER_SCOPE: &str = "no count of this scope";
    let rows = "split x0<=0; reduce x1!=0 e0; reduce x1!=1 e0";
    vec![
        // Under other sets.
        trap(
            model("DISCRETE x {0..2} DISCRETE y {0..2} BOOL z", "diseq(x,y) ineq(x,z,1)"),
            &format!("count; reduce; split x2<=0; reduce x0<=1 e1; keep 0; {rows}; reduce; "),
            "split x0<=1; reduce; reuse 0; reduce x1!=2 e0; conclude count N",
            "reuse 0",
            OTHER_SCOPE,
        ),
        // Under the same sets, but with another part of a sum spent.
        trap(
            model("BOOL a BOOL b BOOL c", "weightedsumleq([1,2,2],[a,b,c],2)"),
            "count; reduce; split x0<=0; reduce; keep 0; split x1<=0; reduce; reduce x2<=0 e0; reduce; ",
            "reduce x1<=0 e0 x2<=0 e0; conclude count N",
            "reuse 0",
            OTHER_SCOPE,
        ),
        // The hints refute x ≠ y for the sake of p and q, which have no solution while f is set.
        trap(
            model(
                "BOOL x BOOL y BOOL p BOOL q BOOL f",
                "diseq(x,y) reifyimply(diseq(p,q),f) reifyimply(eq(p,q),f)",
            ),
            "count; reduce; split x4>=1; reduce; part x0 x1; keep 0; reduce x2>=1 x3>=1 e1 e2 x3>=1 e2 e1; reduce; ",
            &format!("{}; conclude count N", both_ways(0)),
            "reuse 0",
            OTHER_SCOPE,
        ),
    ]
}

fn parts() -> Vec<Trap> {
    const JOINED: &str = "joins the part to the rest";
    let right = format!("part x0 x1 x0; {}; {}; conclude count N", both_ways(0), both_ways(2));
    let pairs = |more: &str| model("BOOL v[4]", &format!("diseq(v[0],v[1]) diseq(v[2],v[3]) {more}"));
    let tied = |constraint: &str| {
        let rest = "split x2<=0; reduce x3>=1 e1; reduce x3<=0 e1";
        let whole =
            format!("split x0<=0; reduce x1>=1 e0; {rest}; reduce x1<=0 e0; {rest}; conclude count N");
        trap(pairs(constraint), "count; reduce; ", &whole, "part x0 x1", JOINED)
    };
    vec![
        trap(pairs(""), "count; reduce; ", &right, "part x0 x1 x2", JOINED),
        tied("sumleq(v,2)"),
        tied("alldiff([v[1],v[2]])"),
    ]
}

fn variables() -> Vec<Trap> {
    let with_spare = || model("BOOL x BOOL y DISCRETE spare {1..5}", "diseq(x,y)");
    let whole = format!("{}; conclude count N", both_ways(0));
    let projected =
        || model("BOOL x BOOL y BOOL z DISCRETE w {1..5}", "sumgeq([x,y,z],1) **SEARCH** VARORDER [x]");
    let witnessed = "split x1>=1; reduce; reduce; conclude count N";
    vec![
        // The same steps count the model with a wider spare variable, so the number must be stated.
        trap(with_spare(), "count; reduce; ", &whole, &whole.replace('N', "8"), "count 10 solutions"),
        // Counted twice, and not at all.
        trap(with_spare(), "count; reduce; ", &whole, "split x2<=3", "not in the scope"),
        trap(with_spare(), "count; reduce; ", &whole, "split x0<=1", "decide that atom"),
        trap(
            with_spare(),
            "count; reduce; ",
            &whole,
            "split x0<=0; reduce x1>=1 e0; conclude count N",
            "not finished",
        ),
        trap(
            with_spare(),
            "",
            &format!("count; reduce; {whole}"),
            "solution x0=1 x2=1; count",
            "follow a solution",
        ),
        // An auxiliary variable is counted.
        trap(
            projected(),
            "count; reduce; ",
            &format!("split x0<=0; reduce; {witnessed}"),
            "split x1<=0",
            "auxiliary",
        ),
        trap(
            projected(),
            "count; reduce; split x0<=0; reduce; ",
            witnessed,
            "split x1>=1; reduce; reduce; reduce",
            "only `conclude count`",
        ),
    ]
}

fn cubes() -> Vec<Trap> {
    let flags = |search: &str| model("BOOL x BOOL y", &format!("ineq(x,y,0) **SEARCH** {search}"));
    let listed = |x: u8| format!("cube; solution x0={x} x1=1; derive x0={x} e1 l; conclude");
    let halves = format!("split x0<=0; {} complete; {} complete; conclude complete", listed(0), listed(1));
    let best = "cubes; solution x1=1; ";
    let bounded = "cube 0; derive e1; conclude unsat; conclude optimal";
    let decided = || flags("VARORDER [x]");
    vec![
        trap(decided(), "cubes; ", &halves, "split x1<=0", "decision variable"),
        trap(decided(), "cubes; ", &halves, "split x0<=0; cube; solution x0=1 x1=1", "breaks"),
        trap(
            decided(),
            "cubes; ",
            &halves,
            &format!("split x0<=0; {} complete; conclude complete", listed(0)),
            "expected a cube",
        ),
        trap(
            decided(),
            "cubes; ",
            &halves,
            &format!("split x0<=0; {} complete; {} count 1", listed(0), listed(1)),
            "add up",
        ),
        trap(
            decided(),
            "cubes; ",
            &halves,
            &halves.replace("complete; conclude complete", "complete; conclude unsat"),
            "do not show",
        ),
        trap(flags("MINIMISING x"), best, bounded, "cube -1", "better than the best"),
        trap(
            flags("MINIMISING x"),
            "cubes; ",
            &format!("solution x1=1; {bounded}"),
            "cube 0",
            "no best solution",
        ),
    ]
}

pub fn traps() -> impl Iterator<Item = Trap> {
    [reuses(), parts(), variables(), cubes()].into_iter().flatten()
}

#[test]
fn each_trap_is_refused_and_the_right_way_is_not() {
    for Trap { model, right, wrong, cause } in traps() {
        let conclusion = check_steps(&model, &right).unwrap_or_else(|refusal| panic!("{refusal}\n{right}"));
        assert_eq!(conclusion.count, essence(&model, &brute_force(&model)).len().into(), "{right}");
        let last = wrong.lines().count() as u64 + 2;
        let refusal = check_steps(&model, &wrong);
        let is_refused = matches!(&refusal, Err(Refusal::False { line, cause: words }) if *line == last && words.contains(cause));
        assert!(is_refused, "{refusal:?}\n{wrong}");
    }
}
