"""Generate the code that moves each run through the pieces of a `[series]`.

A run keeps its current piece in its own rows, and stops at the end of it. So a step reads no table.
"""

from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Variable, Vec
from uq.solve.ode.codegen.vector_math import floor
from uq.solve.ode.kernel.context import KernelContext
from uq.solve.ode.layout import Header
from uq.solve.ode.series import ROW_LENGTH, SeriesTable
from uq.solve.ode.status import MAX_REPEATS, Status


def _cell(c: Code, table: SeriesTable, piece: Vec | int) -> Vec:
    return c.vec(piece).fma(ROW_LENGTH, len(Header) + table.first_cell)


def _period(c: Code, table: SeriesTable) -> Vec:
    return c.gather(_cell(c, table, table.pieces)) - c.gather(_cell(c, table, 0))


def find_first_pieces(ctx: KernelContext, c: Code, fresh: LaneMask) -> None:
    """Find by bisection the piece in which each new run starts."""
    r = ctx.rows
    for table, (piece, cycle) in zip(ctx.problem.tables, r.table_position, strict=True):
        time = c[r.start]
        if table.repeats:
            period = _period(c, table)
            cycles = floor((time - c.gather(_cell(c, table, 0))) / period)
            c.update(fresh, cycle, cycles)
            too_many = (ctx.duration(c) > period * MAX_REPEATS) | ~(abs(cycles) < 1e12)
            ctx.finish(c, fresh & too_many, Status.TOO_MANY_REPEATS)
            time = cycles.fma(-period, time)
        low, high = Variable(c, 0), Variable(c, table.pieces)
        with c.loop(table.pieces.bit_length()):
            middle = floor((low.value + high.value) * 0.5)
            has_begun = c.gather(_cell(c, table, middle)) <= time
            low.value = has_begun.choose(middle, low.value)
            high.value = has_begun.choose(high.value, middle)
        # `advance` moves on from the piece before, and loads the rows.
        c.update(fresh, piece, low.value - 1)
        c.update(fresh, r.pieces[table.end], c[r.start])


def advance(ctx: KernelContext, c: Code, here: LaneMask, now: Vec) -> None:
    """Load the next piece of each series whose current piece has ended."""
    r = ctx.rows
    for table, (piece, cycle) in zip(ctx.problem.tables, r.table_position, strict=True):
        with c.repeat() as while_any:
            ended = here & (c[r.pieces[table.end]] <= now) & ctx.running(c)
            if not table.repeats:
                ended &= c[piece] < table.pieces - 1
            while_any(ended)
            following, shift = c[piece] + 1, c.vec(0)
            if table.repeats:
                wraps = ended & (following >= table.pieces)
                c.update(wraps, cycle, c[cycle] + 1)
                following, shift = wraps.choose(0, following), c[cycle] * _period(c, table)
            c.update(ended, piece, following)
            cell = _cell(c, table, ended.choose(following, 0))
            start, value, change, end = (c.gather(cell + j) for j in range(ROW_LENGTH + 1))
            loaded = (start + shift, end + shift, value, change)
            for node, number in zip(table.nodes, loaded, strict=True):
                c.update(ended, r.pieces[node], number)
