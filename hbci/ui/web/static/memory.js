// What the page keeps over a reload. A browser may refuse to store anything, and the page must work all the same.

function shelf(storage, key) {
  const read = () => {
    try {
      return JSON.parse(window[storage].getItem(key)) ?? {};
    } catch {
      return {};
    }
  };
  return {
    get: (name) => read()[name],
    set(name, value) {
      try {
        window[storage].setItem(key, JSON.stringify({ ...read(), [name]: value }));
      } catch {
        // It is only forgotten.
      }
    },
  };
}

export const settings = shelf("localStorage", "hbci 1");
// The address holds the run's token, so the notice comes back in each new run, and in each new tab.
export const thisTab = shelf("sessionStorage", `hbci 1 ${location.pathname}`);

export function remember(input) {
  const property = input.type === "checkbox" ? "checked" : "value";
  input[property] = settings.get(input.id) ?? input[property];
  input.addEventListener("input", () => settings.set(input.id, input[property]));
}
