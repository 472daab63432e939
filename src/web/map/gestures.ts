// Turns the mouse and fingers into pans, zooms and picks. Places on the element are in CSS pixels from its corner.

export interface GestureHandlers {
  pan(rightPx: number, downPx: number): void;
  zoom(factor: number, x: number, y: number): void;
  pick(x: number, y: number): void;
}

type Point = readonly [x: number, y: number];

/** A press that moves less than this is a click. */
const SLOP_PX = 6;
const WHEEL_PX_PER_DOUBLING = 300;
const WHEEL_LINE_PX = 30;

function middleOf(points: readonly Point[]): Point {
  const mean = (axis: 0 | 1): number => points.reduce((sum, point) => sum + point[axis], 0) / points.length;
  return [mean(0), mean(1)];
}

const spreadOf = ([a, b]: readonly Point[]): number => (b ? Math.max(1, Math.hypot(a[0] - b[0], a[1] - b[1])) : 1);

export function watchGestures(element: HTMLElement, { pan, zoom, pick }: GestureHandlers): void {
  const pressed = new Map<number, Point>();
  let isDragging = false;
  const pointOf = ({ clientX, clientY }: MouseEvent): Point => {
    const { left, top } = element.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    isDragging = pressed.size > 0;
    pressed.set(event.pointerId, pointOf(event));
    element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", (event) => {
    const [from, to] = [pressed.get(event.pointerId), pointOf(event)];
    if (!from) return;
    isDragging ||= spreadOf([from, to]) > SLOP_PX;
    if (!isDragging) return;
    const before = [...pressed.values()];
    const after = [...pressed.set(event.pointerId, to).values()];
    const [[fromX, fromY], [toX, toY]] = [middleOf(before), middleOf(after)];
    pan(toX - fromX, toY - fromY);
    if (after.length > 1) zoom(spreadOf(after) / spreadOf(before), toX, toY);
  });
  element.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && !isDragging) pick(...pointOf(event));
  });
  element.addEventListener("pointercancel", ({ pointerId }) => pressed.delete(pointerId));
  element.addEventListener("dblclick", (event) => zoom(2, ...pointOf(event)));
  element.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const downPx = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE_PX);
      zoom(2 ** (-downPx / WHEEL_PX_PER_DOUBLING), ...pointOf(event));
    },
    { passive: false },
  );
}
