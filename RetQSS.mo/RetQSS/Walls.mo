within RetQSS;
type Walls = enumeration(
  Open "The particle passes",
  Reflect "It bounces, as from a mirror",
  Absorb "It stops, and is no longer alive",
  Periodic "It comes back in through the opposite wall",
  Escape "As Absorb, but the wall patches of a case reflect it") "What a wall does to a particle";
