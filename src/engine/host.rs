//! A second process of this program that runs the linked Z3, its *host*.
//!
//! Z3 calls `exit` when it runs out of memory, and may crash. In a host, that ends nothing else.

use std::ffi::OsStr;
use std::io::{self, BufRead, Write};
use std::path::PathBuf;
use std::sync::OnceLock;

use z3::ast::Bool;

use super::conversation::{END_COMMAND, END_MARK, SAT_PARAMETERS, Z3_PARAMETERS};
use super::linked::{evaluate, leave_ctrl_c_alone, stack_bytes};

/// The only argument of a host, and of one that answers a CNF instead.
pub const HOST_COMMAND: &str = "host-z3";
pub const SAT_HOST_COMMAND: &str = "host-z3-sat";
/// The program that can be a host, if there is one.
pub static HOST: OnceLock<PathBuf> = OnceLock::new();

/// Is the host that `command` names. `None` if it names none.
pub fn serve(command: &OsStr) -> Option<io::Result<()>> {
    let answer = match command.to_str()? {
        HOST_COMMAND => serve_commands,
        SAT_HOST_COMMAND => serve_cnf,
        _ => return None,
    };
    let thread = std::thread::Builder::new().stack_size(stack_bytes()).spawn(move || {
        leave_ctrl_c_alone();
        set_parameters(&Z3_PARAMETERS);
        answer()
    });
    let has_ended = |_| Err(io::Error::other("Z3's thread has ended"));
    Some(thread.and_then(|thread| thread.join().unwrap_or_else(has_ended)))
}

fn set_parameters(parameters: &[&str]) {
    for parameter in parameters {
        let (name, value) = parameter.split_once('=').expect("it has a value");
        z3::set_global_param(name, value);
    }
}

/// Evaluates each batch of commands from standard input, and prints its replies.
fn serve_commands() -> io::Result<()> {
    let context = z3::Context::thread_local();
    let mut input = io::stdin().lock();
    let mut commands = String::new();
    while input.read_line(&mut commands)? > 0 {
        if commands.ends_with(END_COMMAND) {
            commands.truncate(commands.len() - END_COMMAND.len());
            let reply = evaluate(&context, std::mem::take(&mut commands));
            io::stdout().write_all(format!("{reply}\n{END_MARK}\n").as_bytes())?;
        }
    }
    Ok(())
}

/// Answers as `z3 -dimacs -in` does, but lists only the variables that are true.
fn serve_cnf() -> io::Result<()> {
    set_parameters(&SAT_PARAMETERS);
    // Made first, so that Z3 starts up while the CNF is being written.
    let solver = z3::Tactic::new("sat").solver();
    let mut cnf = io::read_to_string(io::stdin())?;
    // The library knows a CNF by its first line.
    let comments: usize =
        cnf.split_inclusive('\n').take_while(|line| line.starts_with('c')).map(str::len).sum();
    cnf.drain(..comments);
    let count = cnf.split_ascii_whitespace().nth(2).and_then(|count| count.parse::<u32>().ok());
    let count = count.ok_or_else(|| io::Error::other("the CNF has no header"))?;
    let variables: Vec<Bool> = (1..=count).map(Bool::new_const).collect();
    // Z3 first tries variables in the order in which it meets them, and ours is a good one. The clause
    // changes no answer, since variable 1 is true.
    solver.assert(Bool::or(&variables));
    solver.from_string(cnf);
    let reply = match solver.check() {
        z3::SatResult::Unsat => "s UNSATISFIABLE\n".to_owned(),
        z3::SatResult::Unknown => "s UNKNOWN\n".to_owned(),
        z3::SatResult::Sat => {
            let model = solver.get_model().ok_or_else(|| io::Error::other("Z3 has no model"))?;
            let mut reply = "s SATISFIABLE\nv ".to_owned();
            for (variable, number) in variables.iter().zip(1..) {
                if model.get_const_interp(variable).and_then(|value| value.as_bool()) == Some(true) {
                    reply += &format!("{number} ");
                }
            }
            reply + "0\n"
        }
    };
    io::stdout().write_all(reply.as_bytes())
}
