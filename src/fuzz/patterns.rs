//! Small models with the structures that the native solver recognises, each in several spellings.

use fastrand::Rng;

use super::draft::ModelDraft;
use super::plain_models::{PLAIN_KINDS, Sections};
use crate::model::Model;

pub fn patterned_model(mut random: Rng) -> ModelDraft {
    let (variables, constraints) = match random.u8(..5) {
        0 => schedule(&mut random),
        1 => parities(&mut random),
        _ => PLAIN_KINDS[random.usize(..PLAIN_KINDS.len())](&mut random),
    };
    let text = format!("MINION 3\n**VARIABLES**\n{variables}\n**CONSTRAINTS**\n{constraints}\n**EOF**");
    ModelDraft::of(&Model::parse(&text).expect("the generator writes valid models"))
}

/// Tasks on one machine, with about as much time as they need.
fn schedule(random: &mut Rng) -> Sections {
    let durations: Vec<i64> = (0..random.usize(3..=5)).map(|_| random.i64(1..=4)).collect();
    let horizon = durations.iter().sum::<i64>() + random.i64(-2..=1);
    let has_fixed = random.u8(..3) == 0;
    let is_optional = random.u8(..4) == 0;
    let mut variables = format!("DISCRETE end {{0..{}}}\n", horizon.max(0));
    let mut constraints = String::new();
    for (a, long) in durations.iter().enumerate() {
        let release = random.i64(0..=2) * random.i64(0..=1);
        let latest = (horizon - long).max(release + 2);
        let (release, latest) =
            if a == 0 && has_fixed { (latest / 2, latest / 2) } else { (release, latest) };
        variables += &format!("DISCRETE s{a} {{{release}..{latest}}}\n");
        constraints += &format!("ineq(s{a},end,{})\n", -long);
        if is_optional {
            variables += &format!("DISCRETE p{a} {{{}..1}}\n", random.u8(..=1));
        }
        for (b, other) in durations[..a].iter().enumerate() {
            let forth = format!("ineq(s{a},s{b},{})", -long - i64::from(random.u8(..8) == 0));
            let back = format!("sumleq([s{b},{other}],s{a})");
            let flag = format!("o{a}_{b}");
            let spelling = if is_optional { 0 } else { random.u8(..6) };
            if spelling > 2 {
                variables += &format!("BOOL {flag} BOOL r{flag}\n");
            }
            constraints += &match spelling {
                0 if is_optional => format!("watched-or({{eq(p{a},0),eq(p{b},0),{forth},{back}}})\n"),
                3 => format!("reify({forth},{flag}) reify({back},r{flag}) sumgeq([{flag},r{flag}],1)\n"),
                4 => format!("reifyimply({forth},{flag}) reifyimply({back},!{flag}) eq(r{flag},0)\n"),
                5 => format!(
                    "weightedsumleq([1,-1,99],[s{a},s{b},{flag}],{}) weightedsumleq([1,-1,-99],[s{b},s{a},{flag}],{}) eq(r{flag},0)\n",
                    99 - long,
                    -other
                ),
                _ => format!("watched-or({{{forth},{back}}})\n"),
            };
        }
    }
    if is_optional || random.bool() {
        constraints += "**SEARCH** MINIMISING end";
    }
    (variables, constraints)
}

fn parities(random: &mut Rng) -> Sections {
    let flags = random.usize(5..=9);
    let mut variables = format!("BOOL x[{flags}]\n");
    let mut constraints = String::new();
    for row in 0..random.usize(2..=flags + 1) {
        let mut names: Vec<String> = (0..flags).map(|flag| format!("x[{flag}]")).collect();
        random.shuffle(&mut names);
        let [a, b, c, d] = [0, 1, 2, 3].map(|index| &names[index]);
        let odd = random.u8(..2);
        let equal = |weights: &str, terms: String, total: u8| {
            format!(
                "weightedsumleq([{weights}],[{terms}],{total}) weightedsumgeq([{weights}],[{terms}],{total})\n"
            )
        };
        let spelling = random.u8(..5);
        if spelling > 1 {
            variables += &format!("DISCRETE h{row} {{0..{}}}\n", if spelling == 2 { 2 } else { 4 });
        }
        constraints += &match spelling {
            0 => format!("reify(diseq({a},{b}),{}{c})\n", ["", "!"][usize::from(odd)]),
            1 => format!("table([{a},{b},{c}],{{<0,0,1>,<0,1,0>,<1,0,0>,<1,1,1>}})\n"),
            2 => equal("1,1,1,1,-2", format!("{a},{b},{c},{d},h{row}"), odd),
            3 => {
                equal("1,1,1,1,-1", format!("{a},{b},{c},{d},h{row}"), 0)
                    + &format!("modulo(h{row},2,{odd})\n")
            }
            _ => format!("product({a},{b},h{row}) modulo(h{row},2,{c})\n"),
        };
    }
    (variables, constraints)
}
