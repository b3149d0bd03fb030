//! The SMT-LIB2 text: snapshots to review, and properties of its form.

mod common;

use common::{snapshot, text};
use minion2smt::{CompileOptions, Dialect, Encoding, Model, Pass, compile};

const VARIABLES: &str = "DISCRETE x {-3..3}\nDISCRETE y {0..5}\nBOUND z {-100..100}\nBOUND w {-100..100}\nDISCRETE v[3] {1..3}\nBOOL b[4]";

/// Clauses grow with the domains, so these keep the snapshots short enough to read.
const FEW_VALUES: &str = "DISCRETE x {1..3}\nDISCRETE y {0..2}\nBOUND z {-1..2}\nBOUND w {-1000..1000}\nDISCRETE v[3] {0..2}\nBOOL b[4]";

/// One example for each kind of constraint.
const KINDS: [(&str, &str); 26] = [
    ("constant", "false()"),
    ("compare", "eq(x,y)\ndiseq(x,2)\nineq(x,y,-1)\neq(b[0],!b[1])"),
    ("opposite", "minuseq(x,y)"),
    ("distance", "difference(x,y,z)\nabs(y,x)"),
    ("product", "product(b[0],y,z)\nproduct(v[0],z,w)\nproduct(z,z,w)"),
    ("quotient", "div(z,-3,x)\ndiv_undefzero(x,b[0],y)"),
    ("remainder", "modulo(z,7,y)"),
    ("power", "pow(2,v[0],z)\npow(x,2,z)"),
    ("sum", "sumleq(v,y)\nweightedsumgeq([2,-3,1],[x,y,b[0]],4)\nwatchsumgeq(b,1)"),
    ("extreme", "max([x,y],z)\nmin([b[0],!b[1]],b[2])"),
    ("element", "element(v,y,x)\nelement_undefzero([x,7],y,z)\nelement(b,2,1)"),
    ("all-different", "alldiff([x,y,z])"),
    ("once-per-line", "alldiffmatrix([x,y,v[0],v[1]],1)"),
    ("occurrences", "occurrence(v,2,y)\ngcc(v,[1,3],[1,x])"),
    ("distinct-values", "nvalueleq(v,2)\nnvaluegeq([x,y,z],v[0])"),
    ("pairwise", "watchvecneq([x,y],[z,w])\nhamming([x,y,z],v,2)"),
    ("lex", "lexless(v,[x,y,z])"),
    ("table", "table([x,y],{<0,1>,<0,2>,<3,5>,<9,9>})"),
    ("short-table", "**SHORTTUPLELIST**\nrows 2 [(0,1)] [(1,2),(2,3)]\n**CONSTRAINTS**\nhaggisgac(v,rows)"),
    ("in-set", "w-inintervalset(z,[-9,-5,0,0,3,100])"),
    ("frame-update", "frameupdate([x,y],[z,w],[v[0]],[v[1]],1)"),
    ("not", "negativetable([x,y],{<0,1>})\nw-notliteral(x,0)"),
    ("or", "watched-or({eq(x,y),element(b,0,1)})"),
    ("and", "watched-and({eq(x,y),watchless(y,z)})"),
    ("reify", "reify(watchless(x,y),!b[0])"),
    ("imply", "reifyimply(eq(x,y),b[0])"),
];

fn options(encoding: Encoding, without: &[Pass]) -> CompileOptions {
    let mut options = CompileOptions::default();
    options.encoding = encoding;
    options.without = without.to_vec();
    options
}

fn simplified(encoding: Encoding, without: &[Pass]) -> CompileOptions {
    let mut options = options(encoding, without);
    options.simplify = true;
    options
}

fn script(variables: &str, constraints: &str, options: &CompileOptions) -> String {
    compile(&Model::parse(&text(variables, constraints)).unwrap(), options).unwrap()
}

/// The logic and the constraints, without the declarations that all the examples share.
fn body(script: &str) -> String {
    let logic = script.lines().find(|line| line.starts_with("(set-logic")).unwrap();
    let is_kept =
        |paragraph: &&str| !paragraph.starts_with("(declare-const x") && !paragraph.contains("(check-sat)");
    let paragraphs: Vec<&str> = script.split("\n\n").skip(1).filter(is_kept).collect();
    format!("{logic}\n\n{}\n", paragraphs.join("\n\n"))
}

#[test]
fn each_kind_of_constraint_in_each_encoding() {
    for (encoding, folder) in
        [(Encoding::Int, "int"), (Encoding::Bv, "bv"), (Encoding::Array, "array"), (Encoding::Bool, "bool")]
    {
        for (kind, constraints) in KINDS {
            let variables = if encoding == Encoding::Bool { FEW_VALUES } else { VARIABLES };
            snapshot(folder, kind, &body(&script(variables, constraints, &options(encoding, &[]))));
        }
        snapshot(
            folder,
            "whole-script",
            &compile(&Model::from_path("fixtures/tour.minion").unwrap(), &options(encoding, &[])).unwrap(),
        );
    }
}

#[test]
fn each_optimisation_before_and_after() {
    let rows: String = (0..33).map(|row| format!("{} {} ", row / 6 - 3, row % 6)).collect();
    let shared = format!("**TUPLELIST** t 33 2 {rows}\n**CONSTRAINTS**\n{}", "table([x,y],t)\n".repeat(31));
    let guarded =
        "watched-or({element(b,0,1), sumleq([x,y],z)})\neq(w,0)\nreifyimply(sumgeq([y,x],z), !b[0])";
    for (name, pass, encoding, constraints) in [
        ("merge", Pass::Merge, Encoding::Int, guarded),
        ("unroll", Pass::Unroll, Encoding::Array, "sumleq(v,y)"),
        ("inline", Pass::Inline, Encoding::Array, "table([x,y],{<0,1>,<3,5>})"),
        ("bounds", Pass::Bounds, Encoding::Int, "eq(w,12)\nproduct(z,w,y)"),
        ("cardinality", Pass::Cardinality, Encoding::Int, "sumgeq(b,1)\nsumleq(b,2)"),
        ("per-value", Pass::PerValue, Encoding::Int, "alldiff(v)"),
        ("compress", Pass::Compress, Encoding::Int, "table([x,y],{<0,1>,<0,2>,<1,1>,<1,2>,<3,5>})"),
        ("totals", Pass::Totals, Encoding::Int, "gcc(v,[1,2,3],[x,y,z])"),
        ("gcd", Pass::Gcd, Encoding::Int, "weightedsumleq([6,-4],[x,y],7)"),
        ("relaxation", Pass::Relaxation, Encoding::Int, &"weightedsumleq([5,4,3,3],b,8)\n".repeat(5)),
        ("share", Pass::Share, Encoding::Int, &shared),
    ] {
        let [before, after] = [&[pass][..], &[]].map(|without| {
            let mut options = options(encoding, without);
            options.simplify = pass == Pass::Bounds;
            // Only a model that is not small is written value by value.
            let variables =
                format!("{VARIABLES}{}", if pass == Pass::PerValue { " BOOL more[200]" } else { "" });
            body(&script(&variables, constraints, &options))
        });
        assert_ne!(before, after, "{name}");
        let [before, after] =
            [before, after].map(|body| body.split_inclusive("\n\n").take(4).collect::<String>());
        snapshot("passes", name, &format!(";;; Before\n{}\n\n;;; After\n{after}", before.trim_end()));
    }
}

#[test]
fn a_constraint_of_too_many_clauses_takes_bit_vectors() {
    let has_bit_vectors = |length: usize| {
        let variables = format!("DISCRETE v[{length}] {{1..500}}");
        script(&variables, "alldiff(v)", &options(Encoding::Bool, &[])).contains("BitVec")
    };
    assert!(!has_bit_vectors(3) && has_bit_vectors(200));
}

#[test]
fn z3_extensions_appear_only_in_their_dialect() {
    let constraints = "sumleq(b,2)\nweightedsumgeq([2,-3,1,1],b,1)\n**SEARCH** MAXIMISING [x,b[0]]";
    let mut options = options(Encoding::Int, &[]);
    let standard = script(VARIABLES, constraints, &options);
    assert!(["(_ at-", "(_ pb"].iter().all(|extension| !standard.contains(extension)), "{standard}");
    options.dialect = Dialect::Z3;
    snapshot("int", "dialect-z3", &script(VARIABLES, constraints, &options));
}

#[test]
fn the_logic_is_the_narrowest_that_fits() {
    for (constraints, logic) in [
        ("product(b[0],b[1],b[2])", "QF_UF"),
        ("div(z,y,w) modulo(z,3,x)", "QF_LIA"),
        ("product(z,w,y)", "QF_NIA"),
    ] {
        assert!(
            script(VARIABLES, constraints, &simplified(Encoding::Int, &[]))
                .contains(&format!("(set-logic {logic})")),
            "{constraints}"
        );
    }
}

#[test]
fn the_merge_pairs_only_true_halves() {
    let merges = |constraints: &str| {
        let [merged, apart] = [&[][..], &[Pass::Merge]]
            .map(|without| script(VARIABLES, constraints, &options(Encoding::Int, without)));
        body(&merged) != body(&apart)
    };
    assert!(merges("weightedsumleq([2,-1],[x,y],z) weightedsumgeq([-1,2],[y,x],z)"));
    assert!(merges("watchsumleq(b,2) watchsumgeq(b,2)"));
    assert!(merges(
        "watched-or({eq(w,1),eq(b[0],1),sumleq([x,y],z)}) watched-or({sumgeq([x,y],z),eq(1,b[0]),eq(1,w)})"
    ));
    assert!(merges("reify(watched-and({sumleq([x,y],z),sumgeq([x,y],z)}),b[0])"));
    assert!(!merges("sumleq([x,y],3) sumgeq([x,y],2)"));
    assert!(!merges("watched-or({sumleq([x,y],z),sumgeq([x,y],z)})"));
    assert!(!merges("reifyimply(sumleq([x,y],z),b[0]) reifyimply(sumgeq([x,y],z),b[1])"));
    assert!(!merges("reify(sumleq([x,y],z),b[0]) reify(sumgeq([x,y],z),b[0])"));
}

#[test]
fn an_added_constraint_changes_only_its_own_lines() {
    let all = "modulo(z,7,y)\nlexleq(v,[x,y,z])\nalldiff([x,y,w])\nsumleq(b,2)";
    for encoding in [Encoding::Int, Encoding::Bv] {
        let mut options = options(encoding, &[]);
        options.comments = false;
        let old = script(VARIABLES, all, &options);
        let new = script(VARIABLES, &format!("modulo(w,5,x)\nalldiff([z,w,y])\n{all}"), &options);
        let mut new_lines = new.lines();
        assert!(old.lines().all(|line| new_lines.any(|other| other == line)), "{old}\n{new}");
    }
}

#[test]
fn an_appended_constraint_leaves_the_other_clauses_as_they_are() {
    let mut options = options(Encoding::Bool, &[]);
    options.comments = false;
    let all = "lexleq(v,[x,y,z])\nalldiff([x,y,z])\nsumleq([b,v],6)\nsumgeq([x,y],z)";
    let [old, new] = ["", "sumleq([x,y,z,v[0]],5)\nmax(v,z)\n"]
        .map(|added| script(FEW_VALUES, &format!("{all}\n{added}"), &options));
    let mut new_lines = new.lines();
    assert!(old.lines().all(|line| new_lines.any(|other| other == line)), "{old}\n{new}");
}

#[test]
fn no_helper_has_the_name_of_a_literal_or_of_another_helper() {
    let constraints = "sumleq([b,v],6) sumgeq([b,v],5) reify(sumgeq([b[0],b[1]],1),b[2]) watched-or({sumgeq([v[0],v[1]],4),eq(x,y)})
        sumleq([v,x,y],7) sumleq([b[0],b[1],x,y,z],3) reify(sumgeq([b[0],b[1]],2),b[3])";
    let script = script(FEW_VALUES, constraints, &options(Encoding::Bool, &[]));
    let mut declared: Vec<&str> = script.lines().filter(|line| line.starts_with("(declare-const")).collect();
    declared.sort_unstable();
    assert!(declared.windows(2).all(|pair| pair[0] != pair[1]), "{script}");
}

#[test]
fn auto_follows_the_domains_and_the_number_of_clauses() {
    for (variables, constraints, mark) in [
        ("DISCRETE m[9] {1..9}", "alldiff(m)", "|m[0]=2|"),
        ("DISCRETE m[9] {1..250}", "sumleq(m,900)", "(declare-const |m[0]| (_ BitVec 8))"),
        ("BOUND m[9] {1..90000}", "sumleq(m,900)", "(declare-const |m[0]| Int)"),
    ] {
        assert!(
            script(variables, constraints, &simplified(Encoding::Auto, &[])).contains(mark),
            "{variables}"
        );
    }
}

#[test]
fn auto_leaves_clauses_where_long_counts_would_make_them_quadratic() {
    let is_in_clauses = |variables: &str, rows: usize, bound: usize, dialect: Dialect| {
        let counts: String = (0..rows).map(|row| format!("sumleq(m[{row},_],{bound}) ")).collect();
        let mut options = simplified(Encoding::Auto, &[]);
        options.dialect = dialect;
        script(&format!("BOOL m[{rows},300] {variables}"), &counts, &options)
            .contains("(declare-const h1!1 Bool)")
    };
    for dialect in [Dialect::Standard, Dialect::Z3] {
        assert!(is_in_clauses("", 2, 150, dialect));
        assert!(!is_in_clauses("", 20, 150, dialect));
        assert!(is_in_clauses("", 300, 1, dialect));
    }
    assert!(is_in_clauses("DISCRETE x {1..3}", 20, 150, Dialect::Z3));
}

#[test]
fn auto_treats_a_long_count_alike_however_it_is_stated() {
    for count in [
        "sumleq(m[ROW,_],150)",
        "reify(sumleq(m[ROW,_],150),b[ROW])",
        "occurrenceleq(m[ROW,_],1,150)",
        "hamming(m[ROW,_],m[20,_],150)",
    ] {
        let counts: String = (0..20).map(|row| count.replace("ROW", &row.to_string()) + " ").collect();
        for (dialect, encoding) in [(Dialect::Standard, Encoding::Bv), (Dialect::Z3, Encoding::Int)] {
            let text_in = |encoding| {
                let mut options = simplified(encoding, &[]);
                options.dialect = dialect;
                options.comments = false;
                script("BOOL m[21,300] BOOL b[20]", &counts, &options)
            };
            assert!(text_in(Encoding::Auto) == text_in(encoding), "{count} {dialect:?}");
        }
    }
}

#[test]
fn a_small_table_needs_no_helpers() {
    let variables = "BOOL a BOOL b BOOL c";
    let gate = "table([a,b,c],{<0,0,0>,<0,1,0>,<1,0,0>,<1,1,1>})";
    let text = script(variables, gate, &options(Encoding::Bool, &[]));
    assert!(text.contains("(assert (and\n (=> c a)\n (=> c b)\n (or (not a) (not b) c)))"), "{text}");
    assert!(
        script(variables, gate, &options(Encoding::Bool, &[Pass::Compress]))
            .contains("(declare-const h1!4 Bool)")
    );
}

#[test]
fn z3_is_not_left_to_optimise_non_linear_integers() {
    let variables = "BOUND x {-9000..9000} BOUND y {-9000..9000} BOUND z {0..9000}";
    let constraints = "div(z,x,y) **SEARCH** MAXIMISING [x,y]";
    for encoding in [Encoding::Auto, Encoding::Int] {
        let text = script(variables, constraints, &options(encoding, &[]));
        assert!(
            text.contains("(set-logic QF_LIA)") && text.contains("(maximize x)\n(maximize y)\n"),
            "{text}"
        );
    }
}

#[test]
fn a_hard_combinatorial_model_gets_clauses_and_keeps_its_integers() {
    let text = script("DISCRETE m[30] {1..30}", "alldiff(m)", &CompileOptions::default());
    assert!(
        text.contains("(declare-const |m[0]| Int)") && text.contains("(declare-const |m[0]=2| Bool)"),
        "{text}"
    );
}

#[test]
fn a_very_long_sum_or_table_is_defined_in_parts() {
    let rows: String = (0..20_000).map(|row| format!("{} {row} ", row % 7)).collect();
    let variables = format!("BOUND m[20000] {{0..99999}} **TUPLELIST** t 20000 2 {rows}");
    for constraints in ["sumleq(m,5)", "table([m[0],m[1]],t)"] {
        assert_eq!(
            script(&variables, constraints, &options(Encoding::Int, &[])).matches("(define-fun").count(),
            2
        );
    }
}

#[test]
fn output_grows_linearly_with_shared_tables_and_long_lex_orders() {
    let rows: String =
        (0..2000).map(|row| format!("{} {} {} ", row % 47, row * 31 % 43, row * 17 % 41)).collect();
    let uses: String =
        (0..1000).map(|start| format!("table([m[{start}],m[{}],m[{}]],t)\n", start + 1, start + 2)).collect();
    let tables = (format!("DISCRETE m[1002] {{0..49}} **TUPLELIST** t 2000 3 {rows}"), uses);
    let lex = ("DISCRETE m[2,5000] {0..9}".to_owned(), "lexleq(m[0,_],m[1,_])".to_owned());
    for (variables, constraints) in [tables, lex] {
        for encoding in [Encoding::Int, Encoding::Bv] {
            let bytes = script(&variables, &constraints, &options(encoding, &[])).len();
            assert!(bytes < 2_500_000, "{bytes} bytes");
        }
    }
}

#[test]
fn a_long_lex_order_has_no_helper_for_a_pair_that_cannot_differ_first() {
    // Against its own reverse, the second half of a list only repeats the first half's pairs.
    let reversed: Vec<String> = (0..40).rev().map(|index| format!("b[{index}]")).collect();
    let order = format!("lexleq(b,[{}])", reversed.join(","));
    let script = script("BOOL b[40]", &order, &options(Encoding::Bool, &[]));
    assert_eq!(script.matches("(declare-").count(), 40 + 19, "{script}");
}

#[test]
fn a_file_name_cannot_escape_its_comment() {
    let model = Model::from_reader("a\n(assert false)\r;b", text("BOOL b", "eq(b,1)").as_bytes()).unwrap();
    let script = compile(&model, &CompileOptions::default()).unwrap();
    assert_eq!(script.lines().next(), Some("; Compiled by minion2smt from a?(assert false)?;b"));
}
