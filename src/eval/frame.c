#include "frame.h"

#include "loops.h"
#include "ode/flow.h"
#include "units.h"

static size_t head_size(const program *code) {
  return pass_padded(program_registers(code) + code->carries + code->loop_count * sizeof(frame) / sizeof(double));
}

static size_t body_stride(const program_loop *loop, size_t stride) { return loop->op == OP_FLOW ? FLOW_LANES : stride; }

static double work_size(const program_loop *loop, size_t stride) {
  if (loop->op != OP_FLOW) return (2 * (double)loop->states + 1) * (double)stride;
  return loop->first_output == 0 ? flow_work_size(loop, stride) : 0;
}

double frame_size(const program *code, size_t stride) {
  double size = (double)head_size(code) + ((double)code->columns + code->slots) * (double)stride;
  for (const program_loop *loop = code->loops; loop < code->loops + code->loop_count; loop++)
    size += frame_size(&loop->body, body_stride(loop, stride)) + work_size(loop, stride);
  return size;
}

static double *place(frame *f, const program *code, size_t stride, double *memory) {
  double *carries = memory + program_registers(code), *end = memory + head_size(code);
  *f = (frame){code, (double **)memory, end, carries, (frame *)(carries + code->carries), NULL, stride};
  for (size_t i = code->scalars; i < program_registers(code); i++, end += stride) f->registers[i] = end;
  for (size_t i = 0; i < code->loop_count; i++) {
    const program_loop *loop = &code->loops[i];
    double *work = place(&f->loops[i], &loop->body, body_stride(loop, stride), end);
    f->loops[i].work = work;
    end = work + (size_t)work_size(loop, stride);
  }
  return end;
}

void frame_place(frame *f, const program *code, size_t stride, double *memory) { place(f, code, stride, memory); }

static bool call(const frame *f, const instruction *step, const lanes *on) {
  const uint32_t *list = f->code->lists + step->in[1], *by = list + 1 + list[0];
  const pass_input *function = &on->run->inputs[(size_t)*f->registers[step->in[0]]];
  size_t count = on->counts[step->varies];
  call_block block = {count, list[0], step->in[2], by[0], list + 1, by + 1, f->registers, f->code->scalars};
  if (!function->call(function->callee, &block, f->registers[step->out])) return false;
  if (step->varies) frame_pad(f->registers[step->out], count);
  return true;
}

static void apply_scalar_rule(const instruction *step, double *const *registers, size_t count) {
  double (*rule)(double, double, double) = operations[step->op].value;
  const double *a = registers[step->in[0]], *b = registers[step->in[1]], *c = registers[step->in[2]];
  size_t step_a = step->uniform & 1 ? 0 : 1, step_b = step->uniform & 2 ? 0 : 1, step_c = step->uniform & 4 ? 0 : 1;
  double *out = registers[step->out];
  for (size_t t = 0; t < count; t++) out[t] = rule(a[t * step_a], b[t * step_b], c[t * step_c]);
  if (step->varies) frame_pad(out, count);
}

bool frame_run_rule(const frame *f, const instruction *step, const lanes *on) {
  double *const *r = f->registers;
  switch (step->op) {
  case OP_CALL: return call(f, step, on);
  case OP_REPEAT: return loops_repeat(f, step, on);
  case OP_SCAN: return loops_scan(f, step, on);
  case OP_FLOW: return flow_run(f, step, on);
  case OP_RESULT: loops_result(f, step, on); break;
  case OP_SPREAD: units_spread(r[step->out], r[step->in[0]], on); break;
  case OP_TOTAL: units_total(r[step->out], r[step->in[0]], on); break;
  case OP_LARGEST: units_largest(r[step->out], r[step->in[0]], on); break;
  case OP_RECUR:
    units_recur(r[step->out], r[step->in[0]], r[step->in[1]], step->uniform & 1, &f->carries[step->in[2]], on);
    break;
  default: apply_scalar_rule(step, r, on->counts[step->varies]);
  }
  return true;
}

bool frame_run(const frame *f, const lanes *on) {
  for (size_t i = 0; i < f->code->row_step_count; i++)
    if (!frame_run_step(f, &f->code->row_steps[i], on)) return false;
  return true;
}
