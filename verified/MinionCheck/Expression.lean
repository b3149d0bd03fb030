import MinionCheck.Arithmetic
import MinionCheck.Rows
import MinionCheck.Tasks

/-! Integer expressions. Each has a value for every assignment, and a truth is 1 or 0. -/
namespace Minion

structure Atom where
  var : Nat
  relation : Relation
  value : Int
  deriving DecidableEq

@[inline] def Atom.holds (τ : Assignment) (atom : Atom) : Bool := atom.relation.Holds (τ atom.var) atom.value

inductive Term where
  | constant (value : Int)
  | var (number : Nat)
  | atom (atom : Atom)
  deriving DecidableEq

def Term.value (τ : Assignment) : Term → Int
  | constant value => value
  | var number => τ number
  | atom it => (it.holds τ).toInt

/-- docs/certificates.md says what each does. -/
inductive Operator where
  | sum (weights : List Int)
  | min | max
  | test (relation : Relation) (value : Int)
  | equal
  | element (first : Int)
  | firstSign | product | quotient | remainder | isPower | distinct | apart
  | isRow (table : Table)
  | agree (sourceLength targetLength size sourceDrops : Nat)

def weightedSum : List Int → List Int → Int
  | weight :: weights, x :: xs => weight * x + weightedSum weights xs
  | _, _ => 0

def firstSign : List Int → Int
  | [] => 0
  | x :: xs => if x < 0 then -1 else if 0 < x then 1 else firstSign xs

/-- The pairs that `frameupdate` compares, given the values of the drops. -/
def keptPairs {α : Type} (sourceLength targetLength size sourceDrops : Nat) (lists : List α) (drops : List Int) :
    List (α × α) :=
  (withoutBlocks size (drops.take sourceDrops) (lists.take sourceLength)).zip
    (withoutBlocks size (drops.drop sourceDrops) ((lists.drop sourceLength).take targetLength))

/-- With the wrong number of arguments it is 0. -/
def Operator.apply : Operator → List Int → Int
  | sum weights, xs => weightedSum weights xs
  | min, x :: xs => xs.foldl Min.min x
  | max, x :: xs => xs.foldl Max.max x
  | test relation value, [x] => (decide (relation.Holds x value)).toInt
  | equal, [x, y] => (decide (x = y)).toInt
  | element first, index :: items => (itemAt items first index).getD 0
  | firstSign, xs => Minion.firstSign xs
  | product, [x, y] => x * y
  | quotient, [x, y] => x.fdiv y
  | remainder, [x, y] => Minion.remainder x y
  | isPower, [x, y, z] => (Minion.isPower x y z).toInt
  | distinct, xs => differentValues xs
  | apart, xs => (decide ((tasksOf xs).Pairwise DoNotOverlap)).toInt
  | isRow table, xs => (decide (xs ∈ table.rows)).toInt
  | agree source target size drops, xs =>
    ((keptPairs source target size drops xs (xs.drop (source + target))).all fun (x, y) => x = y).toInt
  | _, _ => 0

inductive Expression where
  | term (term : Term)
  | apply (operator : Operator) (arguments : List Expression)

namespace Expression

def value (τ : Assignment) : Expression → Int
  | term it => it.value τ
  | apply operator arguments => operator.apply (arguments.map (value τ))

@[simp] theorem value_term (τ : Assignment) (it : Term) : (term it).value τ = it.value τ := by rw [value]

@[simp] theorem value_apply (τ : Assignment) (operator : Operator) (arguments : List Expression) :
    (apply operator arguments).value τ = operator.apply (arguments.map (value τ)) := by rw [value]

theorem induction {motive : Expression → Prop} (onTerm : ∀ it, motive (term it))
    (onApply : ∀ operator arguments, (∀ argument ∈ arguments, motive argument) → motive (apply operator arguments)) :
    ∀ expression, motive expression
  | term it => onTerm it
  | apply operator arguments => onApply operator arguments fun argument _ => induction onTerm onApply argument

@[inline] def isTerm : Expression → Bool
  | term _ => true
  | apply .. => false

@[inline] def constant (value : Int) : Expression := term (.constant value)

@[simp] theorem value_constant (τ : Assignment) (x : Int) : (constant x).value τ = x := by simp [constant, Term.value]

def sum (summands : List (Int × Expression)) : Expression :=
  apply (.sum (summands.map (·.1))) (summands.map (·.2))

@[simp] theorem value_sum (τ : Assignment) (summands : List (Int × Expression)) :
    (sum summands).value τ = (summands.map fun summand => summand.1 * summand.2.value τ).sum := by
  simp only [sum, value_apply, Operator.apply]
  induction summands <;> simp_all [weightedSum]

/-- A term less itself is plainly 0, which its values would not show. -/
def minus (x y : Expression) : Expression :=
  match x, y with
  | term first, term second => if first = second then constant 0 else sum [(1, x), (-1, y)]
  | _, _ => sum [(1, x), (-1, y)]

@[simp] theorem value_minus (τ : Assignment) (x y : Expression) : (x.minus y).value τ = x.value τ - y.value τ := by
  unfold minus
  split
  · split <;> simp [*] <;> omega
  · simp; omega

/-- A test of a variable is an atom. So is one of an atom with = or ≠, unless it is a constant. -/
def test (x : Expression) (relation : Relation) (value : Int) : Expression :=
  match x with
  | term (.constant known) => constant (decide (relation.Holds known value)).toInt
  | term (.var var) => term (.atom { var, relation, value })
  | term (.atom atom) =>
    if atom.relation = .atMost ∨ atom.relation = .atLeast then apply (.test relation value) [x]
    else if relation.Holds 0 value ↔ relation.Holds 1 value then constant (decide (relation.Holds 0 value)).toInt
    else if relation.Holds 1 value then x
    else term (.atom { atom with relation := if atom.relation = .equal then .unequal else .equal })
  | _ => apply (.test relation value) [x]

@[simp] theorem value_test (τ : Assignment) (x : Expression) (relation : Relation) (bound : Int) :
    (x.test relation bound).value τ = (decide (relation.Holds (x.value τ) bound)).toInt := by
  unfold test
  split
  · simp [Term.value]
  · simp [Term.value, Atom.holds]
  next atom =>
    have flipped : ¬(atom.relation = .atMost ∨ atom.relation = .atLeast) →
        Atom.holds τ { atom with relation := if atom.relation = .equal then .unequal else .equal } = !atom.holds τ := by
      obtain ⟨_, kind, _⟩ := atom
      rw [Bool.eq_iff_iff]
      cases kind <;> simp only [Atom.holds, Bool.not_eq_true', decide_eq_true_eq, decide_eq_false_iff_not] <;>
        simp [Relation.Holds]
    split
    · simp [Operator.apply]
    next kind =>
      have := flipped kind
      cases holds : atom.holds τ <;> split <;> (try split) <;> simp_all [Term.value]
  · simp [Operator.apply]

def equals (x y : Expression) : Expression := apply .equal [x, y]

@[simp] theorem value_equals (τ : Assignment) (x y : Expression) :
    (x.equals y).value τ = (decide (x.value τ = y.value τ)).toInt := by simp [equals, Operator.apply]

def all (truths : List Expression) : Expression := apply .min (constant 1 :: truths)

def any (truths : List Expression) : Expression := apply .max (constant 0 :: truths)

end Expression

def Term.variables : Term → List Nat
  | constant _ => []
  | var number => [number]
  | atom it => [it.var]

def Expression.variables : Expression → List Nat
  | term it => it.variables
  | apply _ arguments => arguments.flatMap variables

@[simp] theorem Expression.variables_term (it : Term) : (term it).variables = it.variables := by rw [variables]

@[simp] theorem Expression.variables_apply (operator : Operator) (arguments : List Expression) :
    (apply operator arguments).variables = arguments.flatMap variables := by rw [variables]

theorem Expression.value_eq_of_variables {σ τ : Assignment} {expression : Expression}
    (same : ∀ var ∈ expression.variables, σ var = τ var) : expression.value σ = expression.value τ := by
  induction expression using Expression.induction with
  | onTerm it => cases it <;> simp_all [Term.variables, Term.value, Atom.holds]
  | onApply operator arguments ih =>
    simp only [variables_apply, List.mem_flatMap] at same
    rw [value_apply, value_apply, List.map_congr_left fun argument mem => ih argument mem fun var own => same var ⟨_, mem, own⟩]

def Term.isBelow (count : Nat) : Term → Bool
  | constant _ => true
  | var number => number < count
  | atom it => it.var < count

/-- Whether it speaks only of the first `count` variables. -/
def Expression.isBelow (count : Nat) : Expression → Bool
  | term it => it.isBelow count
  | apply _ arguments => arguments.attach.all fun ⟨argument, _⟩ => argument.isBelow count

def Agree (count : Nat) (σ τ : Assignment) : Prop := ∀ number < count, σ number = τ number

theorem Term.value_congr {count : Nat} {σ τ : Assignment} (agree : Agree count σ τ) {term : Term}
    (below : term.isBelow count) : term.value σ = term.value τ := by
  cases term <;> simp only [isBelow, decide_eq_true_eq] at below <;> simp only [value, Atom.holds]
  all_goals rw [agree _ below]

theorem Expression.value_congr {count : Nat} {σ τ : Assignment} (agree : Agree count σ τ) {expression : Expression}
    (below : expression.isBelow count) : expression.value σ = expression.value τ := by
  induction expression using Expression.induction with
  | onTerm it => rw [isBelow] at below; simpa using Term.value_congr agree below
  | onApply operator arguments ih =>
    rw [isBelow] at below
    simp only [List.all_eq_true, List.mem_attach, Subtype.forall, forall_const] at below
    rw [value_apply, value_apply, List.map_congr_left fun argument mem => ih argument mem (below argument mem)]

/-- The expression has the value of the term. -/
structure Equation where
  /-- A short table may have many uses, so each is translated only once a step names it. -/
  delayed : Thunk Expression
  value : Term

@[inline] def Equation.expression (equation : Equation) : Expression := equation.delayed.get

def Equation.of (expression : Expression) (value : Term) : Equation := ⟨.pure expression, value⟩

@[simp] theorem Equation.expression_of (expression : Expression) (value : Term) : (of expression value).expression = expression := rfl

@[simp] theorem Equation.value_of (expression : Expression) (value : Term) : (of expression value).value = value := rfl

def Equation.Holds (τ : Assignment) (equation : Equation) : Prop :=
  equation.expression.value τ = equation.value.value τ

def Equation.stating (truth : Expression) : Equation := .of truth (.constant 1)

/-- The expression is 1 if the claim is true, and else 0. -/
def Expression.Means (τ : Assignment) (expression : Expression) (claim : Prop) : Prop :=
  (claim ∧ expression.value τ = 1) ∨ (¬claim ∧ expression.value τ = 0)

namespace Expression.Means
variable {τ : Assignment} {expression : Expression} {claim other : Prop}

theorem of_value {truth : Bool} (is : expression.value τ = truth.toInt) (same : truth = true ↔ claim) :
    expression.Means τ claim := by
  cases truth <;> simp_all [Means]

theorem congr (h : expression.Means τ claim) (same : claim ↔ other) : expression.Means τ other := propext same ▸ h

theorem iff (h : expression.Means τ claim) : expression.value τ = 1 ↔ claim := by grind [Means]

theorem test (x : Expression) (relation : Relation) (bound : Int) :
    (x.test relation bound).Means τ (relation.Holds (x.value τ) bound) := of_value (value_test ..) (by simp)

theorem equals (x y : Expression) : (x.equals y).Means τ (x.value τ = y.value τ) := of_value (value_equals ..) (by simp)

theorem all_nil : (Expression.all []).Means τ True := by simp [Means, Expression.all, Operator.apply]

theorem any_nil : (Expression.any []).Means τ False := by simp [Means, Expression.any, Operator.apply]

theorem all_cons {rest : List Expression} (head : expression.Means τ claim) (tail : (Expression.all rest).Means τ other) :
    (Expression.all (expression :: rest)).Means τ (claim ∧ other) := by
  have : (Expression.all (expression :: rest)).value τ = min (expression.value τ) ((Expression.all rest).value τ) := by
    simp [Expression.all, Operator.apply, Int.min_comm 1, List.foldl_assoc]
  grind [Means]

theorem any_cons {rest : List Expression} (head : expression.Means τ claim) (tail : (Expression.any rest).Means τ other) :
    (Expression.any (expression :: rest)).Means τ (claim ∨ other) := by
  have : (Expression.any (expression :: rest)).value τ = max (expression.value τ) ((Expression.any rest).value τ) := by
    simp [Expression.any, Operator.apply, Int.max_comm 0, List.foldl_assoc]
  grind [Means]

theorem both {second : Expression} (h₁ : expression.Means τ claim) (h₂ : second.Means τ other) :
    (Expression.all [expression, second]).Means τ (claim ∧ other) :=
  (h₁.all_cons (h₂.all_cons all_nil)).congr (by simp)

theorem either {second : Expression} (h₁ : expression.Means τ claim) (h₂ : second.Means τ other) :
    (Expression.any [expression, second]).Means τ (claim ∨ other) :=
  (h₁.any_cons (h₂.any_cons any_nil)).congr (by simp)

theorem all {α : Type} {list : List α} {truth : α → Expression} {claim : α → Prop}
    (h : ∀ item ∈ list, (truth item).Means τ (claim item)) :
    (Expression.all (list.map truth)).Means τ (∀ item ∈ list, claim item) := by
  induction list with
  | nil => exact all_nil.congr (by simp)
  | cons item rest ih => exact ((h item (by simp)).all_cons (ih fun _ mem => h _ (by simp [mem]))).congr (by simp)

theorem any {α : Type} {list : List α} {truth : α → Expression} {claim : α → Prop}
    (h : ∀ item ∈ list, (truth item).Means τ (claim item)) :
    (Expression.any (list.map truth)).Means τ (∃ item ∈ list, claim item) := by
  induction list with
  | nil => exact any_nil.congr (by simp)
  | cons item rest ih => exact ((h item (by simp)).any_cons (ih fun _ mem => h _ (by simp [mem]))).congr (by simp)

end Expression.Means
end Minion
