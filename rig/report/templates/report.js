// Builds a scenario's evidence when its row comes into view, and keeps it across redraws.
(() => {
  const EAGER_UP_TO = 25; // scenarios
  const built = new Map();
  const eager = document.querySelectorAll('noscript[id^="evidence-"]').length <= EAGER_UP_TO;

  const fill = (element) => {
    const index = element.getAttribute("of");
    if (!built.has(index)) {
      const template = document.createElement("template");
      template.innerHTML = document.getElementById(`evidence-${index}`).textContent;
      built.set(index, template.content.firstElementChild);
    }
    element.replaceChildren(built.get(index));
  };

  const watcher = new IntersectionObserver(
    (entries) => entries.filter((entry) => entry.isIntersecting).forEach((e) => fill(e.target)),
    { rootMargin: "1000px" },
  );

  customElements.define("rig-evidence", class extends HTMLElement {
    connectedCallback() {
      if (eager || built.has(this.getAttribute("of"))) fill(this);
      else watcher.observe(this);
    }

    disconnectedCallback() {
      watcher.unobserve(this);
    }
  });

  // report.html#scenario=ID opens that scenario.
  const openLinked = () => {
    const id = new URLSearchParams(location.hash.slice(1)).get("scenario");
    const source = [...document.querySelectorAll("noscript[data-scenario]")]
      .find((each) => each.dataset.scenario === id);
    const evidence = source && document.querySelector(`rig-evidence[of="${source.id.slice(9)}"]`);
    if (!evidence) return;
    const row = evidence.closest("tbody");
    if (evidence.closest(".hidden")) row.querySelector(".col-name").click();
    row.scrollIntoView();
  };
  addEventListener("load", openLinked);
  addEventListener("hashchange", openLinked);

  // A short report prints whole; a long one prints the rows that are open.
  document.documentElement.classList.toggle("print-all", eager);
  addEventListener("beforeprint", () => {
    document.querySelectorAll(".extras-row:not(.hidden) rig-evidence").forEach(fill);
  });
})();
