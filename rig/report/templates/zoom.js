// <rig-zoom data="..."> draws a scenario's panels on one time axis, once it comes into view.
(() => {
  const MAX_DRAWN = 1500; // pairs of extremes of one waveform, at any zoom
  const MIN_SHOWN_S = 2; // a shorter stretch, such as one report, is shown with its surroundings
  const PANEL_PX = 104, WAVEFORM_PX = 64, ROW_PX = 24, AXIS_PX = 40;
  const LINE_PX = 15, GAP_PX = 11, LETTER_PX = 6.4, SIDES_PX = 52; // of a panel's heading

  const unpack = (base64) => {
    const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
  };

  let library;
  const loadLibrary = () => (library ??= (async () => {
    const script = document.createElement("script");
    script.textContent = await unpack(document.getElementById("plotly-js").textContent).text();
    document.head.append(script);
  })());

  // Plotly reads tags in its labels, and %{...} in its templates.
  const asText = (text) => text.replace(/[&<>%]/g, (letter) => `&#${letter.charCodeAt(0)};`);

  const samplesOf = ({ changes, step }) => {
    let level = 0;
    return changes.map((change) => (change === null ? null : (level += change) * step));
  };

  // The part of a waveform between two times; where that is long, the extremes of each stretch.
  const visible = ({ samples, start_s, rate_hz }, [from, to]) => {
    const first = Math.max(0, Math.floor((from - start_s) * rate_hz));
    const stop = Math.min(samples.length, Math.ceil((to - start_s) * rate_hz) + 1);
    const stretch = Math.max(1, Math.ceil((stop - first) / MAX_DRAWN));
    const kept = [];
    for (let at = first; at < stop; at += stretch) {
      let low = at, high = at;
      for (let i = at + 1; i < Math.min(at + stretch, stop); i++) {
        if (samples[i] === null) continue;
        if (samples[low] === null || samples[i] < samples[low]) low = i;
        if (samples[high] === null || samples[i] > samples[high]) high = i;
      }
      kept.push(...new Set([Math.min(low, high), Math.max(low, high)]));
    }
    return { x: kept.map((i) => start_s + i / rate_hz), y: kept.map((i) => samples[i]) };
  };

  const toPlotly = (trace, panel, range) => {
    const line = { color: trace.colour, width: 1.4, dash: trace.dashed ? "dot" : "solid" };
    const name = asText(trace.name || panel.title);
    const curve = { name, line, marker: { color: trace.colour, size: 5 }, yhoverformat: ".4~g" };
    if (trace.samples) return [{ ...curve, mode: "lines", ...visible(trace, range) }];
    if (trace.mode) return [{ ...curve, mode: trace.mode, x: trace.x, y: trace.y }];
    const mute = { mode: "lines", hoverinfo: "skip" };
    if (trace.low) {
      const edge = { ...mute, x: trace.x, line: { width: 0 }, fillcolor: `${trace.colour}22` };
      return [{ ...edge, y: trace.low }, { ...edge, y: trace.high, fill: "tonexty" }];
    }
    if (trace.row === null) return [];
    const x = trace.spans.flatMap((span) => [...span, null]);
    const instants = trace.spans.filter(([from, to]) => from === to).map(([at]) => at);
    const marker = { color: trace.colour, symbol: "diamond", size: 9 };
    return [
      { ...mute, x, y: x.map(() => trace.row), line: { color: trace.colour, width: 7 } },
      { ...mute, mode: "markers", x: instants, y: instants.map(() => trace.row), marker },
    ].filter((each) => each.x.length);
  };

  const heightOf = (panel) => {
    if (panel.rows.length) return ROW_PX * panel.rows.length;
    return panel.unit ? PANEL_PX : WAVEFORM_PX;
  };

  // A panel's title, unit and keys, in as many lines as the width takes.
  const headingOf = ({ title, unit, traces }, width) => {
    const keys = new Map(traces.filter((t) => t.name && t.name !== title).map((t) => (
      [`■ ${t.name}`, `<span style="color:${t.colour}">■</span> ${asText(t.name)}`])));
    const lines = [`<b>${asText(title)}</b>  ${asText(unit)}`];
    let letters = title.length + unit.length + 2;
    for (const [{ length }, markup] of keys) {
      letters += length + 2;
      if (letters * LETTER_PX <= width) {
        lines[lines.length - 1] += `  ${markup}`;
      } else {
        lines.push(markup);
        letters = length;
      }
    }
    return { text: lines.join("<br>"), height: GAP_PX + LINE_PX * lines.length };
  };

  const figure = (panels, range, width) => {
    const headings = panels.map((panel) => headingOf(panel, width - SIDES_PX));
    const height = panels.reduce((sum, panel, i) => sum + heightOf(panel) + headings[i].height, 0);
    const layout = {
      height: height + AXIS_PX, margin: { l: 44, r: 8, t: 0, b: AXIS_PX },
      font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#5a6775" },
      showlegend: false, hovermode: "x", hoversubplots: "axis", annotations: [], shapes: [],
      hoverdistance: -1, spikedistance: -1, hoverlabel: { namelength: -1 },
      xaxis: {
        range: [...range], anchor: "free", position: 0, title: { text: "Time (s)" }, zeroline: false,
        showspikes: true, spikemode: "across", spikesnap: "cursor", spikethickness: 1,
        spikedash: "solid", spikecolor: "#1f2933", hoverformat: ".2f",
      },
    };
    const data = [];
    let top = height;
    panels.forEach((panel, index) => {
      const axis = index ? `y${index + 1}` : "y";
      top -= headings[index].height;
      const domain = [Math.max(0, top - heightOf(panel)) / height, top / height];
      top -= heightOf(panel);
      const rows = panel.rows.length && {
        range: [panel.rows.length - 0.8, -0.8], showticklabels: false, showgrid: false,
      };
      layout[axis.replace("y", "yaxis")] = {
        domain, fixedrange: true, zeroline: false, nticks: 4, showticklabels: Boolean(panel.unit),
        ...(panel.range && { range: [...panel.range] }), ...rows,
      };
      const label = { xref: "paper", x: 0, xanchor: "left", yanchor: "bottom", showarrow: false };
      layout.annotations.push(
        { ...label, yref: "paper", y: domain[1], text: headings[index].text, align: "left" },
        ...panel.rows.map((row, y) => (
          { ...label, yref: axis, y, text: asText(row), yshift: 2, borderpad: 0 })),
      );
      for (const trace of panel.traces) {
        data.push(...toPlotly(trace, panel, range).map((each) => ({ ...each, yaxis: axis })));
        for (const [x0, x1] of trace.row === null ? trace.spans : []) {
          layout.shapes.push({
            type: "rect", x0, x1, yref: `${axis} domain`, y0: 0, y1: 1, layer: "below",
            fillcolor: trace.colour, opacity: 0.15, line: { width: 0 },
          });
        }
      }
    });
    const config = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };
    return { data, layout, config };
  };

  const wholeRange = (traces) => [0, traces.reduce((end, trace) => {
    if (trace.samples) return Math.max(end, trace.start_s + trace.samples.length / trace.rate_hz);
    return (trace.x ?? trace.spans.flat()).reduce((a, b) => Math.max(a, b), end);
  }, 1)];

  const draw = async (element) => {
    const [{ panels, worst, window_s, duration_s }] = await Promise.all(
      [unpack(element.getAttribute("data")).json(), loadLibrary()]);
    const traces = panels.flatMap((panel) => panel.traces);
    for (const trace of traces.filter((each) => each.changes)) trace.samples = samplesOf(trace);
    const whole = duration_s ? [0, duration_s] : wholeRange(traces); // reports may run on after it
    const [buttons, plot] = [document.createElement("div"), document.createElement("div")];
    let shown = whole;
    const show = (range) => Plotly.react(plot, figure(panels, (shown = range), element.clientWidth));
    const around = (middle, length) => show([middle - length / 2, middle + length / 2]);
    const move = (shift, scale) => () => {
      const length = shown[1] - shown[0];
      around((shown[0] + shown[1]) / 2 + shift * length, Math.min(scale * length, whole[1]));
    };
    const button = (text, onclick, className = "") => buttons.append(
      Object.assign(document.createElement("button"), { textContent: text, onclick, className }));
    button("Whole scenario", () => show(whole));
    button("Earlier", move(-0.5, 1));
    button("Later", move(0.5, 1));
    button("Zoom in", move(0, 0.5));
    button("Zoom out", move(0, 2));
    for (const { name, span, failed } of worst) {
      const length = span[1] - span[0] < MIN_SHOWN_S ? window_s : span[1] - span[0];
      const onclick = () => around((span[0] + span[1]) / 2, length);
      button(`Furthest off: ${name}`, onclick, failed ? "fail" : "");
    }
    const hint = document.createElement("small");
    hint.textContent = "Drag across a stretch to zoom in, or click to see the beats around a moment.";
    element.replaceChildren(buttons, hint, plot);
    await show(whole);
    plot.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change) show([change["xaxis.range[0]"], change["xaxis.range[1]"]]);
    });
    plot.on("plotly_click", ({ points: [point] }) => {
      if (shown[1] - shown[0] > 1.01 * window_s) around(point.x, window_s);
    });
    element.dataset.ready = "";
  };

  const started = new WeakSet();
  const watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      if (isIntersecting && !started.has(target)) {
        started.add(target);
        draw(target);
      }
    }
  });
  customElements.define("rig-zoom", class extends HTMLElement {
    connectedCallback() { watcher.observe(this); }

    disconnectedCallback() { watcher.unobserve(this); }
  });
})();
