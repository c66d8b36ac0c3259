export const reviews: string[] = ['Good tea.'];
