/-! SHA-256, after FIPS 180-4. It only tells a certificate for another model early, so nothing rests on it. -/
namespace Minion.Sha256

def primes : List Nat := (List.range 312).filter fun n => 1 < n && (List.range n).all fun d => d < 2 || n % d != 0

/-- The first 32 bits after the point of a root, found bit by bit. -/
def rootFraction (degree number : Nat) : UInt32 :=
  .ofNat <| (List.range 40).foldr (init := 0) fun bit root =>
    if (root + 2 ^ bit) ^ degree ≤ number * 2 ^ (32 * degree) then root + 2 ^ bit else root

def roundConstants : Array UInt32 := (primes.map (rootFraction 3)).toArray

structure Words where
  (a b c d e f g h : UInt32)

def first : Words :=
  let root := rootFraction 2
  ⟨root 2, root 3, root 5, root 7, root 11, root 13, root 17, root 19⟩

@[inline] def rotate (x count : UInt32) : UInt32 := x >>> count ||| x <<< (32 - count)

def schedule (bytes : ByteArray) (start : Nat) : Array UInt32 :=
  Nat.fold 64 (init := .emptyWithCapacity 64) fun round _ words => words.push <|
    if round < 16 then
      let byte (offset : Nat) := bytes[start + 4 * round + offset]!.toUInt32
      byte 0 <<< 24 ||| byte 1 <<< 16 ||| byte 2 <<< 8 ||| byte 3
    else
      let x := words[round - 15]!
      let y := words[round - 2]!
      words[round - 16]! + (rotate x 7 ^^^ rotate x 18 ^^^ x >>> 3) + words[round - 7]! + (rotate y 17 ^^^ rotate y 19 ^^^ y >>> 10)

def compress (old : Words) (words : Array UInt32) : Words :=
  let new := Nat.fold 64 (init := old) fun round _ ⟨a, b, c, d, e, f, g, h⟩ =>
    let t := h + (rotate e 6 ^^^ rotate e 11 ^^^ rotate e 25) + (e &&& f ^^^ ~~~e &&& g) + roundConstants[round]! + words[round]!
    ⟨t + (rotate a 2 ^^^ rotate a 13 ^^^ rotate a 22) + (a &&& b ^^^ a &&& c ^^^ b &&& c), a, b, c, d + t, e, f, g⟩
  ⟨old.a + new.a, old.b + new.b, old.c + new.c, old.d + new.d, old.e + new.e, old.f + new.f, old.g + new.g, old.h + new.h⟩

def hex (bytes : ByteArray) : String :=
  let zeros := ByteArray.mk (.replicate ((119 - bytes.size % 64) % 64) 0)
  let length := ByteArray.mk ((Array.range 8).map fun place => .ofNat (8 * bytes.size / 256 ^ (7 - place)))
  let padded := bytes.push 0x80 ++ zeros ++ length
  let ⟨a, b, c, d, e, f, g, h⟩ := (padded.size / 64).fold (fun block _ old => compress old (schedule padded (64 * block))) first
  String.join ([a, b, c, d, e, f, g, h].map (·.toBitVec.toHex))

end Minion.Sha256
