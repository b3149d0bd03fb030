//! Small models that are written the plain way, for the passes of the presolve. Many come close to a pass's rule, and miss it.

use fastrand::Rng;

use crate::model::text::joined;

/// The variables, and the constraints with any search section.
pub type Sections = (String, String);

pub const PLAIN_KINDS: [fn(&mut Rng) -> Sections; 8] =
    [colouring, conflicts, routes, radices, divisions, resource, roster, circuit];

fn one_of<const N: usize>(random: &mut Rng, choices: [String; N]) -> String {
    choices[random.usize(..N)].clone() + "\n"
}

fn equal(weights: &str, terms: &str, total: &str) -> String {
    format!("weightedsumleq([{weights}],[{terms}],{total}) weightedsumgeq([{weights}],[{terms}],{total})")
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|a| (0..a).map(move |b| (a, b)))
}

fn colouring(random: &mut Rng) -> Sections {
    let vertices = random.usize(4..=6);
    let mut constraints = String::new();
    for (a, b) in pairs(vertices) {
        constraints += &match random.u8(..12) {
            0 => format!("sumleq([c[{a}],c[{b}]],7)\n"),
            1 => format!("reify(sumleq([c[{a}],1],c[{b}]),0)\n"),
            2 => format!("reifyimply(diseq(c[{a}],c[{b}]),f)\n"),
            _ => one_of(random, ["diseq(A,B)", "alldiff([B,A])", "reify(eq(A,B),0)"].map(String::from))
                .replace('A', &format!("c[{a}]"))
                .replace('B', &format!("c[{b}]")),
        };
    }
    constraints += ["", "**SEARCH** MINIMISING c", "**SEARCH** MAXIMISING [f,c[0]]"][random.usize(..3)];
    (format!("DISCRETE c[{vertices}] {{1..{}}} BOOL f", random.usize(3..=5)), constraints)
}

/// Flags that exclude each other, and some that only the total has.
fn conflicts(random: &mut Rng) -> Sections {
    let mut constraints = String::new();
    for (a, b) in pairs(6) {
        let (a, b) = (format!("r[{a}]"), format!("r[{b}]"));
        if random.u8(..3) > 0 {
            let spellings = [
                format!("sumleq([{a},{b}],1)"),
                format!("product({a},{b},0)"),
                format!("ineq({a},!{b},0)"),
                format!("reifyimply(w-literal({a},0),{b})"),
                format!("watched-or({{eq({a},0),eq({b},{})}})", random.u8(..=1)),
            ];
            constraints += &one_of(random, spellings);
        }
    }
    let weights = joined((0..5).map(|_| random.i8(-1..=3)), ",");
    constraints += &one_of(
        random,
        [equal(&weights, "r[0],r[1],r[6],r[7],!r[8]", "part"), "ineq(part,r[6],2)".to_owned()],
    );
    let total = "r[2],r[3],r[4],r[5],part";
    let spellings =
        [equal("1,1,1,1,1", total, "t"), format!("sumgeq([{total}],t)"), format!("sumleq([{total}],t)")];
    constraints += &one_of(random, spellings);
    constraints += [
        "**SEARCH** MAXIMISING t",
        "**SEARCH** MINIMISING t",
        "**SEARCH** MAXIMISING [t,!r[7]]",
        "sumgeq(r,5)",
    ][random.usize(..4)];
    let [low, high] = [random.i8(-2..=1), random.i8(4..=8)];
    (
        format!(
            "BOOL r[9] DISCRETE part {{{low}..{high}}} DISCRETE t {{{}..{}}}",
            low - 1,
            high + random.i8(0..=4)
        ),
        constraints,
    )
}

/// Two links, each by one of two routes.
fn routes(random: &mut Rng) -> Sections {
    let mut constraints = String::new();
    let is_equal = random.bool();
    for link in 0..2 {
        let ends = [format!("x[{link}]"), format!("x[{}]", link + 1)];
        let [first, second] = [format!("y[{link}]"), "z".to_owned()].map(|via| {
            [[&ends[0], &via], [&via, &ends[1]]].map(|[a, b]| match (is_equal, random.u8(..8)) {
                (_, 0) => format!("ineq({b},{a},{})", random.i8(-1..=1)),
                (true, 1) => format!("watched-and({{ineq({a},{b},1),ineq({b},{a},-1)}})"),
                (true, _) => format!("eq({a},{b})"),
                (false, _) => format!("ineq({a},{b},{})", random.i8(-1..=0)),
            })
        });
        let [first, second] = [first, second].map(|steps| format!("watched-and({{{}}})", steps.join(",")));
        let flag = format!("f[{link}]");
        let spellings = [
            format!("watched-or({{{first},{second}}})"),
            format!("reifyimply({first},{flag}) reifyimply({second},!{flag})"),
            format!("watched-or({{{first},{second},eq({flag},1)}})"),
        ];
        constraints += &one_of(random, spellings);
    }
    let ends = [
        "diseq(x[0],x[2])",
        "alldiff([x[2],z,x[0]])",
        "watchless(x[2],x[0])",
        "reify(eq(x[0],x[2]),f[0])",
        "watchvecneq([x[0],z],[x[2],y[0]])",
    ];
    constraints += &one_of(random, ends.map(String::from));
    ("DISCRETE x[3] {0..3} DISCRETE y[2] {0..3} DISCRETE z {0..3} BOOL f[2]".to_owned(), constraints)
}

fn radices(random: &mut Rng) -> Sections {
    let base = random.u8(3..=5);
    let constraints = format!(
        "{} {} {}",
        equal(&format!("{base},1"), "a", "i"),
        equal(
            &format!("{},-1,1,1", -i16::from(base + u8::from(random.u8(..6) == 0))),
            &format!("b,i,{}", random.u8(..3) / 2),
            "0"
        ),
        ["watchvecneq(a,b)", "diseq(a[0],b[0])", "lexleq(a,b)"][random.usize(..3)]
    );
    ("DISCRETE a[2] {0..3} DISCRETE b[2] {0..3} DISCRETE i {0..20}".to_owned(), constraints)
}

fn divisions(random: &mut Rng) -> Sections {
    let suffix = ["", "_undefzero"][random.usize(..2)];
    let sums = [
        equal("1,-1", "n,m", &random.i8(-2..=2).to_string()),
        equal("1,1", "m,c", "n"),
        "eq(n,m)".to_owned(),
    ];
    let mut constraints = one_of(random, ["product(x,y,m)", "product(y,x,m)"].map(String::from));
    constraints += &match random.u8(..4) {
        0 => format!("div{suffix}(n,y,x) modulo{suffix}(n,y,c)"),
        1 => format!("div{suffix}(n,y,x)"),
        _ => format!("{}{}{suffix}(n,y,r)", one_of(random, sums), ["div", "modulo"][random.usize(..2)]),
    };
    let divisors = format!("{{{}..{}}}", random.i8(-3..=0), random.i8(0..=3));
    (
        format!(
            "DISCRETE x {{-2..2}} DISCRETE y {divisors} DISCRETE m {{-4..4}} DISCRETE n {{-5..5}} DISCRETE c {{-1..2}} DISCRETE r {{-1..2}}"
        ),
        constraints,
    )
}

/// Three jobs share a resource, which is stated at each time.
fn resource(random: &mut Rng) -> Sections {
    let durations = [0; 3].map(|_| random.i8(1..=3));
    let demands = joined(durations.map(|_| random.u8(1..=2)), ",");
    let mut constraints = String::new();
    for time in 1..4 {
        for (job, duration) in durations.iter().enumerate() {
            let (start, first, flag) =
                (format!("s[{job}]"), time - duration + 1, format!("on[{},{job}]", time - 1));
            let spellings = [
                format!("reify(w-inrange({start},[{first},{time}]),{flag})"),
                format!("reify(watched-and({{ineq({first},{start},0),sumleq([{start}],{time})}}),{flag})"),
                format!(
                    "reify(watched-or({{watchless({start},{first}),watchless({time},{start})}}),!{flag})"
                ),
                format!("watched-or({{ineq({start},{first},-1),ineq({time},{start},-1),eq({flag},1)}})"),
            ];
            constraints += &one_of(random, spellings);
        }
        constraints += &format!("weightedsumleq([{demands}],on[{},_],room)\n", time - 1);
    }
    constraints += ["", "**SEARCH** MINIMISING room"][random.usize(..2)];
    (format!("DISCRETE s[3] {{0..{}}} BOOL on[3,3] DISCRETE room {{1..2}}", random.u8(2..=4)), constraints)
}

/// A chain of tables, with a count.
fn roster(random: &mut Rng) -> Sections {
    let rows = (0..random.usize(4..=9))
        .map(|_| format!("<{},{},{}>", random.u8(..3), random.u8(..3), random.u8(..4)));
    let rows = joined(rows, ",");
    let steps = (0..3).map(|day| format!("table([q[{day}],s[{day}],q[{}]],{{{rows}}})\n", day + 1));
    let counts = format!("occurrencegeq(s,1,{}) sumleq([q],t)\n", random.u8(..3));
    let search = ["", "**SEARCH** MINIMISING t"][random.usize(..2)];
    (
        "DISCRETE s[3] {0..2} DISCRETE q[4] {0..3} DISCRETE t {3..6}".to_owned(),
        steps.collect::<String>() + &counts + search,
    )
}

/// Functions of functions. A result may lack a value that it needs, be read, or be auxiliary.
fn circuit(random: &mut Rng) -> Sections {
    let mut variables = "DISCRETE v0 {0..2} DISCRETE v1 {-1..1} BOOL v2\n".to_owned();
    let mut constraints = String::new();
    for gate in 3..7 {
        let [a, b] = [0; 2].map(|_| format!("v{}", random.usize(..gate)));
        let result = format!("v{gate}");
        let spellings = [
            format!("reify(ineq({a},{b},0),{result})"),
            format!("max([{a},{b}],{result})"),
            format!("min([{a},{b},1],{result})"),
            format!("product({a},{b},{result})"),
            format!("difference({a},{b},{result})"),
            format!(
                "{}({a},{},{result})",
                ["div", "modulo"][random.usize(..2)],
                ["2", &b][random.usize(..2)]
            ),
            format!("element([{a},1,{b}],v{},{result})", random.u8(..3)),
            format!("occurrence([{a},{b}],1,{result})"),
            format!("ineq({a},{result},0)"),
            equal("1,-1", &format!("{a},{b}"), &result),
        ];
        let gate = one_of(random, spellings);
        let (low, high) =
            if gate.starts_with("reify") { (0, 1) } else { (random.i8(-2..=0), random.i8(1..=3)) };
        variables += &format!("DISCRETE {result} {{{low}..{high}}}\n");
        constraints += &gate;
    }
    if random.bool() {
        let decisions =
            (0..7).filter(|&index| index == 0 || random.u8(..4) > 0).map(|index| format!("v{index}"));
        constraints += &format!("**SEARCH** VARORDER [{}]", joined(decisions, ","));
    }
    (variables, constraints)
}
