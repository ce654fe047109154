// Turns clicks, drags and keys into gestures for Python, and shows their effect without waiting for it.

const LARGEST_CELL = 84;
const RESEND_MILLISECONDS = 2000;
const EFFECTS = { mask: [KNOWN, MASKED], unmask: [MASKED, KNOWN], lock: [KNOWN, LOCKED], unlock: [LOCKED, KNOWN] };
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const STATE_NAMES = ["Known", "Unknown: it will be filled", "Masked: hidden from the fit", "Locked: it cannot move"];
const LIMIT_NAMES = { lower: "At least", upper: "At most", confidence: "Confidence" };

function unpack(text, Type) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = characters.charCodeAt(k);
  return new Type(bytes.buffer);
}

class Grid {
  constructor(root) {
    const find = (selector) => root.querySelector(selector);
    Object.assign(this, { root, canvas: find("canvas"), cells: find(".cells"), sheet: find(".sheet") });
    Object.assign(this, { cursor: find(".cursor"), input: find("input"), tip: find(".tip"), tools: find(".zoom") });
    Object.assign(this, { zoom: 1, pending: [], lastId: 0, from: null, to: null, editing: null });
    const { cells, input, sheet } = this;
    sheet.onpointerdown = (event) => this.press(event);
    sheet.onpointermove = (event) => this.hover(event);
    sheet.onpointerup = () => this.release();
    sheet.onpointercancel = () => (this.dragging = false);
    sheet.onpointerleave = () => (this.tip.hidden = true);
    cells.onscroll = () => paint(this);
    cells.onkeydown = (event) => this.key(event);
    cells.onblur = () => (this.cursor.hidden = this.tip.hidden = !this.editing);
    input.onkeydown = (event) => this.typed(event);
    root.onpaste = (event) => this.paste(event);
    input.onblur = () => this.commit();
    this.tools.children[0].onclick = () => this.magnify(2);
    this.tools.children[1].onclick = () => this.magnify(0.5);
    new ResizeObserver(() => this.layout()).observe(root);
    document.fonts.ready.then(() => this.layout());
  }

  update(data, send) {
    if (this.data && JSON.stringify(this.data.labels) !== JSON.stringify(data.labels)) {
      Object.assign(this, { zoom: 1, from: null, to: null, editing: null });
      this.input.hidden = true;
    }
    Object.assign(this, { data, send, n: data.labels.length, lastId: Math.max(this.lastId, data.seen) });
    this.correlations = unpack(data.correlations, Float32Array);
    this.states = unpack(data.states, Uint8Array);
    this.marks = unpack(data.marks, Uint8Array);
    this.limits = Object.entries(data.limits).map(([name, text]) => [LIMIT_NAMES[name], unpack(text, Float32Array)]);
    this.pending = this.pending.filter((gesture) => gesture.id > data.seen);
    this.pending.forEach((gesture) => this.anticipate(gesture));
    // A rerun that another control cut short drops its gestures. Only a changed value is sent anew.
    clearTimeout(this.resend);
    const again = () => send(this.pending.map((gesture) => ({ ...gesture, sent: Date.now() })));
    if (this.pending.length) this.resend = setTimeout(again, RESEND_MILLISECONDS);
    Object.assign(this.cells.dataset, { tool: data.tool, assets: this.n, pending: this.pending.length });
    this.bitmap = bitmap(this);
    if (data.pointed) this.pointed = data.pointed.map((name) => data.labels.indexOf(name));
    this.layout();
  }

  layout() {
    const { root, n, data } = this;
    const room = Math.min(root.clientWidth - data.gutter, root.clientHeight - 2) - data.margin;
    if (room <= 0) return;
    this.side = Math.floor(room);
    this.cell = (this.side / n) * this.zoom;
    place(this.cells, data.margin, data.margin, this.side, this.side);
    place(this.sheet, 0, 0, n * this.cell, n * this.cell);
    place(this.tools, data.margin + this.side + 6, data.margin);
    this.tools.hidden = this.side / n > LARGEST_CELL / 2;
    this.tools.children[0].disabled = this.cell > LARGEST_CELL / 2;
    this.tools.children[1].disabled = this.zoom === 1;
    this.outline();
    paint(this);
    // Another page chose this cell. It can be opened only once the matrix has its size.
    if (this.pointed?.every((index) => index >= 0)) {
      [this.from, this.to, this.pointed] = [this.pointed, this.pointed, null];
      this.edit();
    }
  }

  magnify(factor) {
    const { cells, side } = this;
    const centred = (scrolled) => (scrolled + side / 2) * factor - side / 2;
    const [left, top] = [centred(cells.scrollLeft), centred(cells.scrollTop)];
    this.zoom *= factor;
    this.layout();
    cells.scrollTo(left, top);
  }

  at(event) {
    const box = this.sheet.getBoundingClientRect();
    const index = (offset) => Math.max(0, Math.min(this.n - 1, Math.floor(offset / this.cell)));
    return [index(event.clientY - box.top), index(event.clientX - box.left)];
  }

  /** The first and last selected row (axis 0) or column (axis 1). */
  span(axis) {
    return [Math.min(this.from[axis], this.to[axis]), Math.max(this.from[axis], this.to[axis])];
  }

  outline() {
    this.cursor.hidden = !this.from;
    if (!this.from) return;
    const [[top, bottom], [left, right]] = [this.span(0), this.span(1)];
    place(this.cursor, ...[left, top, right - left + 1, bottom - top + 1].map((count) => count * this.cell));
  }

  /** Where a cell's top left corner is, within the whole component. */
  corner([i, j]) {
    const { cell, cells, data } = this;
    return [data.margin + j * cell - cells.scrollLeft, data.margin + i * cell - cells.scrollTop];
  }

  press(event) {
    if (event.button) return;
    event.preventDefault();
    this.cells.focus({ preventScroll: true });
    this.sheet.setPointerCapture(event.pointerId);
    this.from = this.to = this.at(event);
    this.dragging = true;
    this.outline();
  }

  hover(event) {
    this.describe(this.at(event));
    if (!this.dragging) return;
    this.to = this.at(event);
    this.outline();
  }

  release() {
    if (!this.dragging) return;
    this.dragging = false;
    if (this.data.tool !== "type" || `${this.from}` === `${this.to}`) this.apply();
  }

  describe([i, j]) {
    const { labels, volatilities, unitless } = this.data;
    const [correlation, state] = [this.correlations[i * this.n + j], this.states[i * this.n + j]];
    const lines = i === j ? [labels[i]] : [`${labels[i]} / ${labels[j]}`, STATE_NAMES[state]];
    if (i === j && unitless) lines.push("No volatility: this is a correlation matrix");
    if (i === j && !unitless) lines.push(`Volatility ${digits(100 * volatilities[i], 4)}%`);
    if (i !== j && state !== UNKNOWN) lines.push(`Correlation ${correlation.toFixed(4)}`);
    if (!unitless && state !== UNKNOWN) {
      lines.push(`${i === j ? "Variance" : "Covariance"} ${digits(correlation * volatilities[i] * volatilities[j], 4)}`);
    }
    const k = i * this.n + j;
    if (this.marks[k] & EDITED) lines.push("Edited since it was loaded");
    if (this.marks[k] & SHORT_OVERLAP) lines.push("Rests on a short overlap");
    for (const [name, values] of this.limits) if (!Number.isNaN(values[k])) lines.push(`${name} ${digits(values[k], 4)}`);
    Object.assign(this.tip, { textContent: lines.join("\n"), hidden: Boolean(this.editing) });
    const [x, y] = this.corner([i, j]);
    const [gap, { offsetWidth, offsetHeight }] = [this.cell + 10, this.tip];
    const left = x + gap + offsetWidth > this.root.clientWidth ? x - offsetWidth - 10 : x + gap;
    place(this.tip, Math.max(0, left), Math.min(y, this.root.clientHeight - offsetHeight));
  }

  apply() {
    const { tool } = this.data;
    if (tool === "type") return this.edit();
    if (tool === "stress") return this.emit(tool);
    const marked = this.states[this.from[0] * this.n + this.from[1]] === EFFECTS[tool][1];
    this.emit(marked ? `un${tool}` : tool);
    this.describe(this.to);
  }

  /** One value is typed into the selection. A block starts at its corner, and may run on to the edge. */
  paste(event) {
    const text = event.clipboardData.getData("text/plain");
    const block = /[\t\n]/.test(text.trim());
    if (!this.from || !text.trim() || (this.editing && !block)) return;
    event.preventDefault();
    this.editing = null;
    this.cells.focus({ preventScroll: true });
    this.emit(block ? "paste" : "type", text);
  }

  emit(action, text = "") {
    const end = (axis) => (action === "paste" ? this.n : this.span(axis)[1] + 1);
    const [rows, columns] = [0, 1].map((axis) => this.data.labels.slice(this.span(axis)[0], end(axis)));
    const gesture = { id: ++this.lastId, action, rows, columns, text };
    this.pending = [...this.pending, gesture];
    this.cells.dataset.pending = this.pending.length;
    this.anticipate(gesture);
    this.bitmap = bitmap(this);
    paint(this);
    this.send(this.pending);
  }

  anticipate({ action, rows, columns }) {
    if (!EFFECTS[action]) return;
    const [before, after] = EFFECTS[action];
    const [down, across] = [rows, columns].map((names) => names.map((name) => this.data.labels.indexOf(name)));
    for (const i of down) {
      for (const j of across) {
        if (i === j || i < 0 || j < 0 || this.states[i * this.n + j] !== before) continue;
        this.states[i * this.n + j] = this.states[j * this.n + i] = after;
      }
    }
  }

  move([down, right], extend = false) {
    const within = (index) => Math.max(0, Math.min(this.n - 1, index));
    this.to = this.to ? [within(this.to[0] + down), within(this.to[1] + right)] : [0, 1];
    if (!extend || !this.from) this.from = this.to;
    this.outline();
    this.cursor.scrollIntoView({ block: "nearest", inline: "nearest" });
    this.describe(this.to);
  }

  key(event) {
    const typing = this.data.tool === "type";
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (MOVES[event.key]) this.move(MOVES[event.key], event.shiftKey);
    else if (!this.from) return;
    else if (event.key === "Enter" || event.key === " ") this.apply();
    else if (typing && (event.key === "Delete" || event.key === "Backspace")) this.emit("type");
    else if (typing && /^[-+.,\d]$/.test(event.key)) this.edit(event.key);
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  edit(first) {
    const [[i, j], block] = [this.from, `${this.from}` !== `${this.to}`];
    const { covariances, volatilities, unitless } = this.data;
    const value = this.correlations[i * this.n + j] * (covariances ? volatilities[i] * volatilities[j] : 1);
    let text = Number.isNaN(value) ? "" : digits(value, 4);
    if (i === j && !covariances) text = unitless ? "" : `${digits(100 * volatilities[i], 4)}%`;
    if (block) text = "";
    this.editing = { text };
    const [[x, y], width, height] = [this.corner([i, j]), Math.max(this.cell, 84), Math.max(this.cell, 28)];
    place(this.input, x + (this.cell - width) / 2, y + (this.cell - height) / 2, width, height);
    const placeholder = block ? "whole block" : i === j && !covariances ? "vol, as 15%" : "";
    Object.assign(this.input, { hidden: false, value: first ?? text, placeholder }).focus({ preventScroll: true });
    if (!first) this.input.select();
    this.tip.hidden = true;
    this.outline();
  }

  typed(event) {
    event.stopPropagation();
    const keys = { Enter: [1, 0], Tab: [0, event.shiftKey ? -1 : 1], Escape: [0, 0] };
    const next = { ...keys, ArrowUp: MOVES.ArrowUp, ArrowDown: MOVES.ArrowDown }[event.key];
    if (!next || !this.editing) return;
    event.preventDefault();
    if (event.key === "Escape") this.input.value = this.editing.text;
    this.cells.focus({ preventScroll: true });
    this.move(next);
    this.tip.hidden = true;
  }

  /** The box shows a rounded value, so one that is left as it was must not be sent back. */
  commit() {
    const [editing, text] = [this.editing, this.input.value.trim()];
    this.editing = null;
    this.input.hidden = true;
    if (editing && text !== editing.text) this.emit("type", text);
  }
}

function place(element, ...lengths) {
  ["left", "top", "width", "height"].slice(0, lengths.length).forEach((name, k) => (element.style[name] = `${lengths[k]}px`));
}

export default function ({ parentElement, data, setStateValue }) {
  const root = parentElement.querySelector(".grid");
  root.grid ??= new Grid(root);
  root.grid.update(data, (gestures) => setStateValue("gestures", gestures));
}
