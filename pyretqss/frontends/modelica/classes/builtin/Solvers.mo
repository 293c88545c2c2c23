package Solvers "What solves an algebraic loop as the model runs"
  function residual "Stands for the equations of one loop"
    input Real x[:];
    output Real r[size(x, 1)] = x;
  end residual;

  function frozen "Stands for the operator: a value without its series"
    input Real x;
    output Real y = x;
  end frozen;

  function inverse "By Gauss-Jordan elimination with partial pivoting"
    input Real matrix[:, :];
    output Real result[size(matrix, 1), size(matrix, 1)];
    output Boolean isRegular;
  protected
    Integer n = size(matrix, 1);
    Real rows[n, 2 * n], factor, kept;
    Integer column = 1, best, i, j;
  algorithm
    rows := cat(2, matrix, identity(n));
    // These loops are not written out, as `for` would be.
    while column <= n loop
      best := column;
      i := column + 1;
      while i <= n loop
        if abs(frozen(rows[i, column])) > abs(frozen(rows[best, column])) then
          best := i;
        end if;
        i := i + 1;
      end while;
      isRegular := abs(frozen(rows[best, column])) > 0;
      if not isRegular then
        return;
      end if;
      factor := rows[best, column];
      j := column;
      while j <= 2 * n loop
        kept := rows[best, j] / factor;
        rows[best, j] := rows[column, j];
        rows[column, j] := kept;
        j := j + 1;
      end while;
      i := 1;
      while i <= n loop
        factor := rows[i, column];
        j := column;
        while i <> column and j <= 2 * n loop
          kept := rows[i, j] - factor * rows[column, j];
          // What is left of a cancellation must not pass for a pivot.
          rows[i, j] := if abs(frozen(kept)) < 1e-15 * abs(frozen(rows[i, j]))
            then kept - frozen(kept) else kept;
          j := j + 1;
        end while;
        i := i + 1;
      end while;
      column := column + 1;
    end while;
    result := rows[:, n + 1:2 * n];
  end inverse;

  function regularInverse
    input Real matrix[:, :];
    input String failure;
    output Real result[size(matrix, 1), size(matrix, 1)];
  protected
    Boolean isRegular;
  algorithm
    (result, isRegular) := inverse(matrix);
    assert(isRegular, failure);
  end regularInverse;

  function jacobian "By forward differences, which grow until they show above rounding"
    input Real x[:], r[size(x, 1)], scale[size(x, 1)];
    output Real result[size(x, 1), size(x, 1)];
  protected
    Real moved[size(x, 1)], change[size(x, 1)], h;
    Integer j = 1;
  algorithm
    while j <= size(x, 1) loop
      h := 1.5e-8 * scale[j];
      moved := x;
      while true loop
        moved[j] := x[j] + h;
        change := residual(moved) - r;
        if h > scale[j] or not sum(abs(change)) <= 1e-13 * sum(abs(r)) then
          break;
        end if;
        h := 100 * h;
      end while;
      result[:, j] := change / (moved[j] - x[j]);
      j := j + 1;
    end while;
  end jacobian;

  function root "Newton's method, damped by Deuflhard's natural monotonicity test"
    input Real guess[:], nominal[size(guess, 1)];
    input String failure;
    output Real x[size(guess, 1)] = guess;
    output Real slope[size(guess, 1), size(guess, 1)] "The inverse of the Jacobian";
  protected
    Integer n = size(guess, 1);
    Real r[n], scale[n], step[n], trial[n], length, damping;
    Boolean isRegular;
  algorithm
    r := residual(x);
    for iteration in 1:200 loop
      scale := abs(x) + abs(nominal);
      (slope, isRegular) := inverse(jacobian(x, r, scale));
      step := slope * r;
      length := sum(abs(step) ./ scale);
      if isRegular and sum(abs(step) ./ (abs(x) + 1e-3 * scale)) <= 1e-10 then
        x := x - step;
        return;
      end if;
      damping := if isRegular then 1 else 0;
      while damping > 1e-18 loop
        trial := x - damping * step;
        r := residual(trial);
        if sum(abs(slope * r) ./ scale) < (1 - 0.1 * damping) * length then
          break;
        end if;
        damping := if length < 1e-7 then 0 else damping / 2;
      end while;
      if damping > 1e-18 then
        x := trial;
      elseif isRegular and length < 1e-7 then
        return; // rounding allows no better
      else
        // Leave a point that is singular, or outside the equations' domain.
        x := x + {0.1 * sin(j * iteration) * scale[j] for j in 1:n};
        r := residual(x);
      end if;
    end for;
    assert(isRegular and length < 1e-7, failure);
  end root;

  function follow "From a root to its series in time: each chord step makes one more term right"
    input Real start[:], slope[size(start, 1), size(start, 1)];
    output Real x[size(start, 1)] = start;
  protected
    Integer terms = 0;
  algorithm
    while terms < 5 loop
      x := x - slope * residual(x);
      terms := terms + 1;
    end while;
  end follow;
end Solvers;
