export default {
  productionBrowserSourceMaps: true,
  experimental: { agentUpgrade: false, serverSourceMaps: true },
};
